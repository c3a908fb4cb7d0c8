/* The fixed-interval smoother: a backward pass over a Kalman filter's journal.
 *
 * It is the modified Bryson-Frazier form, which inverts no covariance. That matters here: a freshly
 * stalled state is an exact copy of others, so the covariance is singular and the
 * Rauch-Tung-Striebel gain does not exist. */
#ifndef LUNARS_ESTIMATOR_SMOOTHER_H
#define LUNARS_ESTIMATOR_SMOOTHER_H

#include "core/estimator/kalman.h"

typedef struct lunars_smoother lunars_smoother;

/* A mark, smoothed, or a note as it was written. Valid until the next call. */
typedef struct {
  bool is_note;
  int64_t tag;
  uint8_t label;
  int count;
  const double *values;
  const double *covariance; /* count x count; null for a note */
} lunars_smoothed;

/* Starts at the end of the filter's journal, which stays as it is. Null when out of memory. */
lunars_smoother *lunars_smoother_open(const lunars_kalman *kalman);
void lunars_smoother_close(lunars_smoother *smoother);

/* Steps back to the previous mark or note. False at the start, or when the store fails. */
bool lunars_smoother_previous(lunars_smoother *smoother, lunars_smoothed *out);
bool lunars_smoother_failed(const lunars_smoother *smoother);

#endif
