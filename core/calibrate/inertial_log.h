/* What a body has felt, as running integrals in its own axes: whether an IMU logged it, or it is
 * worked back from a logged attitude. Two such logs can be compared over any window. */
#ifndef LUNARS_CALIBRATE_INERTIAL_LOG_H
#define LUNARS_CALIBRATE_INERTIAL_LOG_H

#include "core/calibrate/series.h"

/* Of a series: six rates, six increments over the step before, or the first nine fields of an `ins`
 * record. */
typedef enum { LUNARS_LOG_RATES, LUNARS_LOG_INCREMENTS, LUNARS_LOG_POSES } lunars_log_form;

enum { LUNARS_TURN, LUNARS_PUSH };

typedef struct {
  double time;          /* seconds after the origin */
  vec3 sum[2], rate[2]; /* of the turn against the stars, and of specific force */
  long gaps;            /* so far */
} lunars_knot;

typedef struct {
  long count;
  double interval;
  lunars_knot *knots; /* free() closes it */
} lunars_inertial_log;

/* The series has rising times, and at least two rows. False when out of memory. */
bool lunars_inertial_log_open(lunars_inertial_log *log, const lunars_series *series,
                              lunars_log_form form, lunars_time origin, bool with_push);

/* The mean of a part over a window; false if that is not all covered. `near` is a knot to search
 * from, which it moves to the window's start. */
bool lunars_inertial_mean(const lunars_inertial_log *log, int part, double from, double to,
                          long *near, vec3 *mean);

#endif
