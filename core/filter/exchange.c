/* What a filter tells a fusion master, and what it takes from one. */
#include <string.h>

#include "core/filter/internal.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS };

/* A restarted filter takes the master's pose with this many times its sigmas, so that it soon owes
 * the master nothing; and with at least these, in m/s and rad. */
static const double RESTART_WIDENING = 3, RESTART_SPEED = .05, RESTART_TURN = 1e-3;

void lunars_exchange_feel(const lunars_navigator *navigator, vec3 *turn, vec3 *push) {
  const lunars_navigator_settings *settings = navigator->settings;
  const lunars_navigator_step *step = &navigator->step;
  if (step->seconds == 0) return;
  vec3 turned = mat3_apply(settings->mount, step->sensor_turn);
  vec3 centripetal = vec3_cross(turned, vec3_cross(turned, settings->lever_arm));
  *turn = vec3_add(*turn, turned);
  *push = vec3_add(*push, mat3_apply(settings->mount, step->sensor_push));
  *push = vec3_add_scaled(*push, centripetal, -1 / step->seconds);
}

static double largest_variance(const lunars_filter *filter, int block) {
  double largest = 0;
  for (int i = block; block && i < block + 3; i++)
    largest = fmax(largest, lunars_kalman_row(&filter->kalman, i)[i]);
  return largest;
}

/* Rounds fall on covariance steps, so no step is in progress. */
static void describe_felt(const lunars_filter *filter, lunars_estimate *out) {
  const lunars_navigator_settings *settings = &filter->settings->navigator;
  vec3 rate = out->pose.rate;
  out->has_felt = settings->model->sense;
  out->gaps = filter->now.navigator.gaps.count;
  out->felt[0] =
      (lunars_felt){filter->now.felt_turn, settings->turn_density,
                    largest_variance(filter, settings->gyro_bias) +
                        largest_variance(filter, settings->gyro_scale) * vec3_dot(rate, rate)};
  out->felt[1] = (lunars_felt){
      vec3_sub(filter->now.felt_push, vec3_cross(rate, settings->lever_arm)),
      settings->velocity_density,
      largest_variance(filter, settings->accel_bias) +
          largest_variance(filter, settings->accel_scale) * square(LUNARS_STANDARD_GRAVITY)};
}

static void describe_anchor(const lunars_filter *filter, const double *map, lunars_estimate *out) {
  const lunars_stall *anchor =
      lunars_stall_find(filter, LUNARS_ANCHOR, filter->now.next_round - LUNARS_ROUND);
  int width = filter->settings->navigator.states;
  out->has_anchor = anchor != NULL;
  if (!anchor) return;
  out->anchor = anchor->moment.pose;
  for (int j = 0; j < NINE; j++) {
    const double *row = lunars_kalman_row(&filter->kalman, anchor->offset + j);
    memcpy(&out->anchor_covariance[j * NINE], row + anchor->offset, sizeof *row * NINE);
    for (int i = 0; i < NINE; i++)
      lunars_matrix_multiply_transposed(1, width, 1, &map[i * width], row,
                                        &out->cross[i * NINE + j]);
  }
}

static void describe_pose(const lunars_filter *filter, const lunars_navigator *navigator,
                          double *map, lunars_estimate *out) {
  lunars_output_pose at = lunars_output_pose_of(filter, navigator);
  *out = (lunars_estimate){.pose = at.pose, .heading_known = at.heading_known != 0};
  lunars_output_covariance(filter, navigator, map, out->covariance);
  if (out->heading_known) return;
  lunars_solution solution;
  lunars_output_describe(&at, out->covariance, NINE, &solution);
  memcpy(out->unaligned, solution.fields, sizeof out->unaligned);
}

void lunars_filter_estimate(const lunars_filter *filter, lunars_estimate *out) {
  double map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  describe_pose(filter, &filter->now.navigator, map, out);
}

static void tell(lunars_filter *filter, lunars_time time, bool is_round, bool is_output) {
  lunars_navigator navigator = filter->now.navigator;
  lunars_navigator_advance(&navigator, time, filter->now.values);
  lunars_estimate estimate;
  double map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  describe_pose(filter, &navigator, map, &estimate);
  estimate.is_round = is_round;
  estimate.is_output = is_output;
  if (is_round) describe_felt(filter, &estimate);
  describe_anchor(filter, map, &estimate);
  filter->told = time;
  filter->sink->put_estimate(filter->sink, &estimate);
}

void lunars_exchange_due(lunars_filter *filter, lunars_time time) {
  lunars_filter_state *now = &filter->now;
  bool is_round = time == now->next_round;
  if (time > filter->told && !lunars_navigator_is_blind(&now->navigator, time))
    tell(filter, time, is_round, time == now->next_output);
  if (!is_round) return;
  now->next_round += LUNARS_ROUND;
  if (filter->settings->anchors) lunars_filter_stall(filter, LUNARS_ANCHOR, now->next_round);
}

/* The pose takes the new mean and covariance. All other states follow by their regression on it. */
static void impose(lunars_filter *filter, const double *pose_map, const double *information,
                   const double *shift, const double *change) {
  lunars_kalman *kalman = &filter->kalman;
  int n = kalman->size, width = filter->settings->navigator.states;
  double *gain = filter->rows, *weighted = kalman->work, with_pose[NINE];
  for (int i = 0; i < n; i++) {
    lunars_matrix_multiply_transposed(1, width, NINE, lunars_kalman_row(kalman, i), pose_map,
                                      with_pose);
    lunars_matrix_multiply(1, NINE, NINE, with_pose, information, &gain[i * NINE]);
  }
  lunars_matrix_multiply_transposed(n, NINE, 1, gain, shift, kalman->state);
  lunars_matrix_multiply(n, NINE, NINE, gain, change, weighted);
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++) {
      double more = 0;
      for (int k = 0; k < NINE; k++) more += weighted[i * NINE + k] * gain[j * NINE + k];
      lunars_kalman_row(kalman, j)[i] = lunars_kalman_row(kalman, i)[j] += more;
    }
  lunars_filter_feed_back(filter, pose_map);
}

void lunars_filter_reset(lunars_filter *filter, const lunars_reset *reset) {
  if (filter->now.phase != LUNARS_NAVIGATING || filter->kalman.particles) return;
  double map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES], before[NINE * NINE];
  double information[NINE * NINE], after[NINE * NINE], moved[NINE], pull[NINE], shift[NINE];
  lunars_filter_propagate(filter);
  lunars_output_covariance(filter, &filter->now.navigator, map, before);
  memcpy(information, before, sizeof before);
  if (!lunars_matrix_invert_positive(NINE, information)) return;
  for (int i = 0; i < NINE * NINE; i++) after[i] = information[i] + reset->information[i];
  if (!lunars_matrix_invert_positive(NINE, after)) return;

  lunars_pose pose = lunars_filter_pose(filter);
  lunars_pose_difference(&pose, &reset->about, moved);
  lunars_matrix_multiply_transposed(NINE, NINE, 1, reset->information, moved, pull);
  for (int i = 0; i < NINE; i++) pull[i] = reset->pull[i] - pull[i];
  lunars_matrix_multiply_transposed(NINE, NINE, 1, after, pull, shift);
  for (int i = 0; i < NINE * NINE; i++) after[i] -= before[i];
  impose(filter, map, information, shift, after);
}

void lunars_filter_restart(lunars_filter *filter, const lunars_estimate *from) {
  lunars_filter_state *now = &filter->now;
  lunars_kalman *kalman = &filter->kalman;
  double seconds = lunars_seconds(now->navigator.time - from->pose.time), prior[NINE * NINE];
  lunars_pose pose = from->pose;
  pose.position = vec3_add_scaled(pose.position, pose.velocity, seconds);
  pose.body_to_earth =
      mat3_mul(pose.body_to_earth, lunars_rotation_exp(vec3_scale(pose.rate, seconds)));
  const double least[3] = {square(seconds), RESTART_SPEED + fabs(seconds),
                           RESTART_TURN + .05 * fabs(seconds)};
  for (int i = 0; i < NINE * NINE; i++) prior[i] = square(RESTART_WIDENING) * from->covariance[i];
  for (int i = 0; i < NINE; i++) prior[i * NINE + i] += square(least[i / 3]);

  if (kalman->particles) kalman->particles->now.width = 0;
  lunars_kalman_cut(kalman);
  lunars_stalls_release(filter, LUNARS_NEVER);
  lunars_kalman_scale(kalman, 0, kalman->size, 0);
  /* What has diverged may not be a number, which no factor clears. */
  memset(kalman->covariance, 0, sizeof(double) * kalman->capacity * kalman->size);
  memset(kalman->state, 0, sizeof(double) * kalman->size);
  lunars_kalman_add_noise(kalman, 0, NINE, prior);
  lunars_start_set_priors(filter, filter->settings->states);
  now->navigator.step = (lunars_navigator_step){0};
  now->forecast.current = false;
  lunars_navigator_place(&now->navigator, &pose, now->values);
  now->level_force = now->felt_turn = now->felt_push = (vec3){0, 0, 0};
  memset(now->resets, 0, sizeof now->resets);
  for (int i = 0; i < filter->settings->aid_count; i++)
    memset(now->health[i].streak, 0, sizeof now->health[i].streak);
  now->phase = LUNARS_NAVIGATING;
  filter->failure.kind = LUNARS_FINE;
  lunars_output_bracket(filter);
}
