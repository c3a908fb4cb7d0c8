/* Solutions out of the filter, and the marks that the smoother will need for them.
 *
 * Looking never changes the estimate: a solution between two events is worked out on a copy, so the
 * output rate has no effect on the result. */
#include <string.h>

#include "core/filter/internal.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS, WIDEST = LUNARS_NAVIGATOR_STATES };

lunars_output_pose lunars_output_pose_of(const lunars_filter *filter,
                                         const lunars_navigator *navigator) {
  const lunars_alignment *alignment = &filter->now.alignment;
  lunars_output_pose out = {lunars_navigator_pose(navigator, filter->now.values), 1, {0}};
  if (filter->now.phase == LUNARS_NAVIGATING) return out;
  vec3 arm = navigator->settings->lever_arm;
  out.heading_known = 0;
  /* On the opposite heading an arm is out by twice its length, which the two axes share. */
  out.doubt[0] = sqrt(2) * (alignment->arm + hypot(arm.x, arm.y));
  out.doubt[1] = alignment->adrift ? vec3_norm(out.pose.velocity) : 0;
  /* Only a real turn tells tilt from bias, and the vertical gyro's own bias looks like one. */
  out.doubt[2] = alignment->finder.settings.accel_bias / LUNARS_STANDARD_GRAVITY;
  return out;
}

void lunars_output_describe(const lunars_output_pose *at, const double *covariance, int stride,
                            lunars_solution *out) {
  double *sigma = out->fields + LUNARS_INS_SIGMA;
  out->time = at->pose.time;
  out->heading_known = at->heading_known != 0;
  lunars_pose_describe(&at->pose, covariance, stride, out->fields);
  if (out->heading_known) return;
  for (int part = 0; part < 3; part++)
    for (int i = 3 * part; i < 3 * part + 2; i++) sigma[i] = hypot(sigma[i], at->doubt[part]);
  sigma[LUNARS_ATTITUDE + 2] = LUNARS_PI;
}

/* Carries the pose map back through the covariance step in progress, and gives that step's noise.
 */
static void include_step(const lunars_filter *filter, const lunars_navigator *navigator,
                         double *map, double *noise) {
  int width = navigator->settings->states;
  double transition[WIDEST * WIDEST], step_noise[NINE * NINE], own[NINE * NINE];
  double product[NINE * WIDEST];
  lunars_matrix_identity(width, transition);
  lunars_navigator_transition(navigator, filter->now.values, transition, step_noise);
  for (size_t i = 0; i < NINE; i++) memcpy(&own[i * NINE], &map[i * width], sizeof *map * NINE);
  lunars_matrix_multiply(NINE, NINE, NINE, own, step_noise, product);
  lunars_matrix_multiply_transposed(NINE, NINE, NINE, product, own, noise);
  lunars_matrix_multiply(NINE, width, width, map, transition, product);
  memcpy(map, product, sizeof *map * NINE * width);
}

static void describe_resets(const lunars_filter *filter, const lunars_pose *pose, const double *map,
                            double *fields) {
  const lunars_navigator_settings *settings = &filter->settings->navigator;
  const double *resets = filter->now.resets;
  double moved[NINE];
  mat3 axes = lunars_ned_to_earth(lunars_place_of(pose->position));
  lunars_matrix_multiply_transposed(NINE, settings->states, 1, map, resets, moved);
  for (int i = 0; i < NINE; i += 3)
    vec3_store(mat3_unapply(axes, vec3_load(moved + i)), fields + i);
  vec3_store(mat3_apply(settings->mount, lunars_navigator_block(resets, settings->gyro_bias)),
             fields + NINE);
  vec3_store(mat3_apply(settings->mount, lunars_navigator_block(resets, settings->accel_bias)),
             fields + NINE + 3);
}

void lunars_output_covariance(const lunars_filter *filter, const lunars_navigator *navigator,
                              double *map, double *covariance) {
  double noise[NINE * NINE] = {0};
  lunars_navigator_pose_map(navigator, filter->now.values, map);
  if (navigator->step.seconds > 0) include_step(filter, navigator, map, noise);
  lunars_kalman_project(&filter->kalman, (lunars_map){NINE, 0, navigator->settings->states, map},
                        covariance);
  for (int i = 0; i < NINE * NINE; i++) covariance[i] += noise[i];
}

static void describe_states(const lunars_filter *filter, lunars_solution *out) {
  int count = out->state_count = filter->settings->states - NINE;
  for (int i = 0; i < count; i++) {
    out->states[i] = filter->now.values[NINE + i];
    out->states[count + i] = sqrt(fabs(lunars_kalman_row(&filter->kalman, NINE + i)[NINE + i]));
  }
}

static void describe(const lunars_filter *filter, const lunars_navigator *navigator,
                     const lunars_output_pose *at, int fields, lunars_solution *out) {
  double map[LUNARS_POSE_ERRORS * WIDEST], covariance[NINE * NINE];
  vec3 arm = navigator->settings->lever_arm;
  if (navigator->step.seconds == 0 && vec3_dot(arm, arm) == 0 && fields <= LUNARS_INS_RESET) {
    lunars_output_describe(at, filter->kalman.covariance, filter->kalman.capacity, out);
    return;
  }
  lunars_output_covariance(filter, navigator, map, covariance);
  lunars_output_describe(at, covariance, NINE, out);
  if (fields > LUNARS_INS_RESET)
    describe_resets(filter, &at->pose, map, out->fields + LUNARS_INS_RESET);
}

void lunars_filter_solution(const lunars_filter *filter, lunars_solution *out) {
  lunars_output_pose at = lunars_output_pose_of(filter, &filter->now.navigator);
  describe(filter, &filter->now.navigator, &at, LUNARS_INS_RESET, out);
  describe_states(filter, out);
}

static void deliver(lunars_filter *filter, const lunars_navigator *navigator,
                    const lunars_output_pose *at) {
  lunars_solution_sink *sink = filter->sink;
  lunars_solution solution;
  solution.time = filter->delivered = at->pose.time;
  solution.heading_known = at->heading_known != 0;
  solution.state_count = 0;
  if (sink->fields == LUNARS_INS_RESET && lunars_forecast_suits(filter, navigator)) {
    double local[LUNARS_LOCAL_COVARIANCE];
    lunars_forecast_covariance(filter, navigator, local);
    lunars_pose_describe_local(&at->pose, local, solution.fields);
  } else if (sink->fields > 0) {
    describe(filter, navigator, at, sink->fields, &solution);
  }
  if (sink->states) describe_states(filter, &solution);
  if (!sink->put(sink, &solution)) lunars_filter_fail(filter, LUNARS_FAILED_CALLBACK, 0);
}

/* Marks the pose errors, and the blocks if they are wanted. */
static void mark(lunars_filter *filter) {
  const lunars_filter_settings *settings = filter->settings;
  int width = settings->navigator.states;
  double map[LUNARS_POSE_ERRORS * WIDEST];
  lunars_navigator_pose_map(&filter->now.navigator, filter->now.values, map);
  lunars_map wanted = {NINE, 0, width, map};
  if (settings->smooth_blocks) {
    wanted = (lunars_map){settings->states, 0, settings->states, filter->rows};
    lunars_matrix_identity(settings->states, filter->rows);
    for (size_t i = 0; i < NINE; i++)
      memcpy(&filter->rows[i * settings->states], &map[i * width], sizeof *map * width);
  }
  lunars_kalman_mark(&filter->kalman, wanted, lunars_filter_time(filter), 0);
}

static bool outputs_fall_on_steps(const lunars_filter_settings *settings) {
  double rate = settings->output_rate;
  if (rate == 0) return true;
  lunars_time period = lunars_nanoseconds(1 / rate);
  return period % settings->step == 0 && (rate != floor(rate) || LUNARS_SECOND % period == 0);
}

/* Where solutions fall between covariance steps, the smoother interpolates its correction between
 * marks on either side. That keeps the journal's size from growing with the output rate. */
void lunars_output_bracket(lunars_filter *filter) {
  if (filter->kalman.journal && !outputs_fall_on_steps(filter->settings)) mark(filter);
}

static void note(lunars_filter *filter, const lunars_output_pose *at) {
  enum { POSE = sizeof *at / sizeof(double) };
  double numbers[POSE + LUNARS_MAX_OWN_STATES];
  int blocks = filter->settings->smooth_blocks ? filter->settings->states - NINE : 0;
  if (outputs_fall_on_steps(filter->settings)) mark(filter);
  memcpy(numbers, at, sizeof *at);
  memcpy(numbers + POSE, filter->now.values + NINE, sizeof *numbers * blocks);
  lunars_entry entry = {.type = LUNARS_ENTRY_NOTE, .count = POSE + blocks, .tag = at->pose.time};
  lunars_journal_add(filter->kalman.journal, entry, numbers);
}

void lunars_output_due(lunars_filter *filter, lunars_time time) {
  if (lunars_navigator_is_blind(&filter->now.navigator, time)) return;
  lunars_navigator copy;
  const lunars_navigator *navigator = &filter->now.navigator;
  if (time > navigator->time) {
    copy = *navigator;
    lunars_navigator_advance(&copy, time, filter->now.values);
    navigator = &copy;
  }
  /* A solution has no use for the rate but to carry the velocity along a lever arm. */
  vec3 arm = navigator->settings->lever_arm;
  lunars_output_pose at;
  if (vec3_dot(arm, arm) == 0 && filter->now.phase == LUNARS_NAVIGATING && !filter->kalman.journal)
    at = (lunars_output_pose){{navigator->time, navigator->position, navigator->velocity,
                               quat_matrix(navigator->attitude), arm},
                              1,
                              {0}};
  else
    at = lunars_output_pose_of(filter, navigator);
  if (filter->kalman.journal) note(filter, &at);
  if (time > filter->delivered) deliver(filter, navigator, &at);
  if (filter->sink->fields > LUNARS_INS_RESET)
    memset(filter->now.resets, 0, sizeof filter->now.resets);
}
