/* What the files of the filter share. */
#ifndef LUNARS_FILTER_INTERNAL_H
#define LUNARS_FILTER_INTERNAL_H

#include "core/filter/filter.h"

static inline lunars_time lunars_filter_time(const lunars_filter *filter) {
  return filter->now.navigator.time;
}

static inline lunars_pose lunars_filter_pose(const lunars_filter *filter) {
  return lunars_navigator_pose(&filter->now.navigator, filter->now.values);
}

/* Keeps the first failure only. */
static inline void lunars_filter_fail(lunars_filter *filter, lunars_failure_kind kind, int index) {
  if (filter->failure.kind == LUNARS_FINE)
    filter->failure = (lunars_failure){kind, lunars_filter_time(filter), index, 0, 0};
}

/* A covariance with one sigma across the unit vector `up` and another along it. */
static inline mat3 lunars_level_covariance(vec3 up, double horizontal, double vertical) {
  return mat3_add_scaled(mat3_scale(mat3_identity(), square(horizontal)), mat3_outer(up, up),
                         square(vertical) - square(horizontal));
}

static inline void lunars_filter_add_noise(lunars_filter *filter, int row, mat3 noise) {
  double entries[9];
  mat3_store(noise, entries, 3, 0, 0);
  lunars_kalman_add_noise(&filter->kalman, row, 3, entries);
}

/* filter.c: brings the covariance up to the present time. */
void lunars_filter_propagate(lunars_filter *filter);

/* start.c: everything before the heading is known. */
void lunars_start_sense(lunars_filter *filter, lunars_time to);
void lunars_start_try(lunars_filter *filter);
void lunars_start_step(lunars_filter *filter, double seconds);
/* Before the record is applied, and after it was accepted. */
void lunars_start_hear(lunars_filter *filter, const lunars_aid *aid, const lunars_hint *hint);
void lunars_start_observe(lunars_filter *filter, const lunars_aid *aid, const lunars_hint *hint);
void lunars_start_check_heading(lunars_filter *filter);

/* stalls.c */
const lunars_stall *lunars_stall_find(const lunars_filter *filter, int aid, lunars_time time);
/* The state where a stall keeps a part (LUNARS_POSITION...; 12 for the aid's states), or 0. */
int lunars_stall_offset(const lunars_filter *filter, const lunars_stall *stall, int part);
void lunars_stalls_release(lunars_filter *filter, lunars_time before);
void lunars_stalls_correct(lunars_filter *filter, const double *pose_error);

/* One record on its way through the filter. `h` has a row of the Jacobian for each channel. */
typedef struct {
  const lunars_aid *aid;
  const lunars_tuning *tuning;
  lunars_aid_health *health;
  lunars_status *status;
  double noise[LUNARS_MAX_CHANNELS];
  double pose_gradient[LUNARS_MAX_CHANNELS][LUNARS_POSE_ERRORS]; /* summed over the moments */
  double *h[LUNARS_MAX_CHANNELS];
} lunars_measurement;

/* gate.c: decides which channels are used, and gives way to those refused for too long. */
void lunars_gate(lunars_filter *filter, lunars_measurement *measurement);

/* honesty.c: before a covariance step, and after nine errors have been fed back. */
void lunars_honesty_weigh_force(lunars_filter *filter);
void lunars_honesty_follow(lunars_filter *filter, const lunars_measurement *measurement,
                           const lunars_pose *before, const double *correction);

/* output.c */
typedef struct {
  lunars_pose pose;
  double heading_known;
  double
      doubt[3]; /* sigmas that an unknown heading adds to level position and velocity, and tilt */
} lunars_output_pose;

void lunars_output_due(lunars_filter *filter, lunars_time time);
void lunars_output_bracket(lunars_filter *filter);
void lunars_output_describe(const lunars_output_pose *at, const double *covariance, int stride,
                            lunars_solution *out);

#endif
