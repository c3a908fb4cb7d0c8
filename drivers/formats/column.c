#include "drivers/formats/column.h"

enum { LAST_WEEK = 6000 };

bool lunars_column_count(const lunars_column *column, double written, lunars_time *time) {
  double count = lunars_column_value(column, written);
  if (column->role == LUNARS_COLUMN_WEEK) {
    if (!(count >= 0 && count <= LAST_WEEK)) return false;
    *time = LUNARS_GPS_EPOCH + llround(count) * LUNARS_WEEK;
    return true;
  }
  *time = lunars_time_or_none(count / pow(10, 9 - column->time_exponent));
  return *time != LUNARS_NO_TIME;
}

bool lunars_column_time(const lunars_column *column, lunars_text cell, char point,
                        lunars_time *time) {
  double written = NAN;
  if (column->role == LUNARS_COLUMN_HHMMSS) return lunars_parse_hhmmss(cell, point, time);
  if (column->role == LUNARS_COLUMN_WEEK || column->scale != 1 || column->offset != 0)
    return lunars_parse_number(cell, point, &written) && lunars_column_count(column, written, time);
  return lunars_parse_time(cell, point, column->time_exponent, time) ||
         lunars_parse_date(cell, point, time) ||
         lunars_parse_local_date(cell, point, column->date_order, time);
}
