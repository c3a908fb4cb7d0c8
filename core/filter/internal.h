/* What the files of the filter share. */
#ifndef LUNARS_FILTER_INTERNAL_H
#define LUNARS_FILTER_INTERNAL_H

#include "core/filter/filter.h"

/* Where an error in the Earth's rate is stood in for by white noise: the seconds it is to cover. */
#define LUNARS_EARTH_LASTING_S 100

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

/* filter.c */
void lunars_filter_propagate_block(lunars_filter *filter, int index, const lunars_pose *pose,
                                   double seconds);

/* update.c: moves the estimated errors into the navigator, the blocks and the stalls. */
void lunars_filter_feed_back(lunars_filter *filter, const double *pose_map);

/* exchange.c: adds the covariance step so far to what the IMU has felt; serves a round or an
 * output.
 */
void lunars_exchange_feel(const lunars_navigator *navigator, vec3 *turn, vec3 *push);
void lunars_exchange_due(lunars_filter *filter, lunars_time time);

/* start.c: everything before the heading is known. */
void lunars_start_sense(lunars_filter *filter, lunars_time to);
void lunars_start_try(lunars_filter *filter);
/* Gives the blocks that begin before `end` their prior. Their covariance must be zero. */
void lunars_start_set_priors(lunars_filter *filter, int end);
void lunars_start_step(lunars_filter *filter, double seconds);
/* Before the record is applied, and after it was accepted. */
void lunars_start_hear(lunars_filter *filter, const lunars_aid *aid, const lunars_hint *hint);
void lunars_start_observe(lunars_filter *filter, const lunars_aid *aid, const lunars_hint *hint);
void lunars_start_check_heading(lunars_filter *filter);

/* claim.c: fits the covariance to what a logged navigator says of itself in the record just loaded.
 */
void lunars_claim_weigh(lunars_filter *filter, const lunars_record *record);

/* stalls.c */
const lunars_stall *lunars_stall_find(const lunars_filter *filter, int aid, lunars_time time);
/* The state where a stall keeps a part (LUNARS_POSITION...; 12 for the aid's states), or 0. */
int lunars_stall_offset(const lunars_filter *filter, const lunars_stall *stall, int part);
void lunars_stalls_release(lunars_filter *filter, lunars_time before);
/* Moves a stalled moment by an error of the whole state, and the present pose's error that goes
 * with it. */
void lunars_stall_move(const lunars_filter *filter, const lunars_stall *stall,
                       const double *state_error, const double *pose_error, lunars_moment *moment);
void lunars_stalls_correct(lunars_filter *filter, const double *pose_error);

/* The present, then a record's events. */
typedef struct {
  int count;
  lunars_moment at[1 + LUNARS_MAX_EVENTS];
  const lunars_stall *stall[1 + LUNARS_MAX_EVENTS]; /* null for the present */
} lunars_moments;

/* How a channel answers to an error that all its moments share. */
typedef struct {
  vec3 part[LUNARS_POSE_ERRORS / 3]; /* a velocity error carries earlier positions with it */
  vec3 turn;                         /* of the whole track about the present position */
  double turn_scale;                 /* the size of the terms that make that up */
} lunars_sensitivity;

/* One record on its way through the filter. `h` has a row of the Jacobian for each channel. */
typedef struct {
  const lunars_aid *aid;
  const lunars_tuning *tuning;
  lunars_aid_health *health;
  lunars_status *status;
  bool repeats; /* The record says exactly what the last one did. */
  lunars_moments when;
  double predicted[LUNARS_MAX_CHANNELS], noise[LUNARS_MAX_CHANNELS];
  double bend[LUNARS_MAX_CHANNELS]; /* the part of the noise that stands for the model's curve */
  lunars_sensitivity sensitivity[LUNARS_MAX_CHANNELS];
  double *h[LUNARS_MAX_CHANNELS];
} lunars_measurement;

static inline bool lunars_channel_is_used(const lunars_measurement *measurement, int c) {
  return measurement->status->channel[c].reason == LUNARS_USED;
}

/* update.c: applies one channel; and feeds back what has been applied. */
void lunars_update_channel(lunars_filter *filter, lunars_measurement *measurement, int c);
void lunars_update_finish(lunars_filter *filter, const double *pose_map,
                          const lunars_measurement *measurement);

/* linearise.c. `fill_row` lays out one channel's gradients, and is false if they are not finite. */
lunars_reason lunars_gather_moments(lunars_filter *filter, int index, const lunars_record *record,
                                    lunars_moments *out);
bool lunars_fill_row(const lunars_filter *filter, const lunars_aid *aid, const lunars_moments *when,
                     const double *pose_map, const lunars_prediction *prediction, int c, double *h);
lunars_sensitivity lunars_sensitivity_of(const lunars_moments *when,
                                         const lunars_prediction *prediction, int c);
/* Against finite differences, if that is asked for. False, with the filter failed, if a model does.
 */
bool lunars_check_gradient(lunars_filter *filter, const lunars_record *record,
                           const lunars_measurement *measurement);
lunars_reason lunars_linearise(lunars_filter *filter, const lunars_record *record,
                               const lunars_reading *reading, const double *pose_map,
                               lunars_measurement *measurement);

/* slips.c: takes whole cycles off the innovations that may have slipped, or sets them aside. */
void lunars_slips_resolve(const lunars_filter *filter, const lunars_reading *reading,
                          lunars_measurement *measurement);

/* product.c: asks the smoother for the point that an aid derives from this record, if it has one.
 */
void lunars_product_mark(lunars_filter *filter, int aid, const lunars_record *record,
                         lunars_reason outcome);
/* Its row, from that note and the smoothed mark: see `lunars_aid_model.product`. */
void lunars_product_finish(const double *note, const double *correction, const double *covariance,
                           double *row);

/* gate.c: decides which channels are used, and gives way to those refused for too long. */
void lunars_gate(lunars_filter *filter, lunars_measurement *measurement);

void lunars_gate_note_time(const lunars_measurement *measurement);

/* doubt.c */
void lunars_doubt_pose(lunars_filter *filter, int part, mat3 noise);
void lunars_doubt_velocity(lunars_filter *filter);
void lunars_doubt_imu(lunars_filter *filter);
void lunars_doubt_states(lunars_filter *filter, const lunars_aid *aid);

/* cloud.c. `probe` fills in the bends, and is false if a model fails. */
bool lunars_cloud_probe(const lunars_filter *filter, const lunars_record *record,
                        const lunars_prediction *prediction, lunars_measurement *measurement);
bool lunars_cloud_bends(const lunars_measurement *measurement);
void lunars_cloud_update(lunars_filter *filter, const lunars_record *record, const double *pose_map,
                         lunars_measurement *measurement);
void lunars_cloud_conclude(lunars_filter *filter, const double *pose_map, double bend);
/* The row over the state that gives the position's error along a direction. */
void lunars_position_row(const lunars_filter *filter, const double *pose_map, vec3 direction,
                         double *row);

/* A cloud whose lumpiness is above this is not one place. */
#define LUNARS_LUMPY 0.5
/* Relief whose variance is below this share of the noise's tells next to nothing. */
#define LUNARS_FAINT 0.02

/* map_update.c */
lunars_reason lunars_map_update(lunars_filter *filter, const lunars_record *record,
                                const lunars_reading *reading, lunars_measurement *measurement);

/* What one reading of a map showed. */
typedef struct {
  bool mapped, lumpy, falls_short;
  bool alien;      /* No ground within reach of a search would give it. */
  double signal;   /* the variance of the relief around it, over that of the noise */
  double surprise; /* its squared test ratio; NaN if it was not tested */
} lunars_map_reading;

/* resume.c: once the priors are set. */
void lunars_resume(lunars_filter *filter, const lunars_pose *pose);

/* lock.c */
void lunars_lock_hear(lunars_filter *filter, lunars_measurement *measurement,
                      const lunars_map_reading *told);
void lunars_lock_watch(lunars_filter *filter);
/* The level sigma that a loss would now lead to. */
double lunars_lock_search_sigma(const lunars_filter *filter);
void lunars_lock_lose(lunars_filter *filter, const lunars_aid *aid);

/* profile.c */
enum { LUNARS_PROFILE_SIDE = 200 }; /* the most nodes each way */
bool lunars_profile_wanted(lunars_filter *filter);
void lunars_profile_add(lunars_filter *filter, const lunars_sounding *sounding,
                        const double *pose_map);

/* honesty.c: before a covariance step, and after the errors have been fed back. */
void lunars_honesty_weigh_force(lunars_filter *filter);
void lunars_honesty_keep_level(lunars_filter *filter);
void lunars_honesty_follow(lunars_filter *filter, const lunars_measurement *measurement,
                           const lunars_pose *before, const double *correction);

/* scale.c: mends the rows and the noise of a record whose aid has a scale. */
void lunars_scale_guard_rows(const lunars_filter *filter, lunars_measurement *measurement);

/* forecast.c: the covariance for `lunars_pose_describe_local`, of a navigator that may have run
 * ahead. */
bool lunars_forecast_suits(const lunars_filter *filter, const lunars_navigator *navigator);
void lunars_forecast_covariance(lunars_filter *filter, const lunars_navigator *navigator,
                                double *local);

/* output.c */
typedef struct {
  lunars_pose pose;
  double heading_known;
  double
      doubt[3]; /* sigmas that an unknown heading adds to level position and velocity, and tilt */
} lunars_output_pose;

lunars_output_pose lunars_output_pose_of(const lunars_filter *filter,
                                         const lunars_navigator *navigator);
/* The 9 x 9 covariance of a navigator that may have run ahead, and the pose map that led to it. */
void lunars_output_covariance(const lunars_filter *filter, const lunars_navigator *navigator,
                              double *map, double *covariance);
void lunars_output_due(lunars_filter *filter, lunars_time time);
void lunars_output_bracket(lunars_filter *filter);
void lunars_output_describe(const lunars_output_pose *at, const double *covariance, int stride,
                            lunars_solution *out);

#endif
