/* Dates as spreadsheets write them. */
#ifndef LUNARS_FORMATS_LOCAL_DATE_H
#define LUNARS_FORMATS_LOCAL_DATE_H

#include "drivers/formats/number.h"

typedef enum { LUNARS_ORDER_UNKNOWN, LUNARS_DAY_FIRST, LUNARS_MONTH_FIRST } lunars_date_order;

/* 17.05.2024, 17 May 2024 or May 17, 2024, or with an `order` 5/17/2024 and 5/17/24; or none. Then
 * perhaps a time of day, which may have AM or PM. Counted as `lunars_parse_date` does. */
bool lunars_parse_local_date(lunars_text text, char point, lunars_date_order order,
                             lunars_time *time);

#endif
