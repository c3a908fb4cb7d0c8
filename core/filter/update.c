/* A record's way through the filter: read, predicted, gated, applied, and fed back. */
#include <string.h>

#include "core/filter/internal.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS, MOMENTS = 1 + LUNARS_MAX_EVENTS };

typedef struct {
  int count;
  lunars_moment at[MOMENTS];
  const lunars_stall *stall[MOMENTS]; /* null for the present */
} moments;

static lunars_reason gather_moments(lunars_filter *filter, int index, const lunars_record *record,
                                    moments *out) {
  const lunars_aid *aid = &filter->settings->aids[index];
  lunars_time times[LUNARS_MAX_EVENTS];
  int events = lunars_aid_events(aid, record, times);
  if (events < 0) {
    lunars_filter_fail(filter, LUNARS_FAILED_CALLBACK, index);
    return LUNARS_INVALID;
  }
  out->count = 1 + events;
  out->stall[0] = NULL;
  out->at[0].pose = lunars_filter_pose(filter);
  lunars_aid_gather(aid, filter->now.values, out->at[0].state);
  for (int m = 1; m <= events; m++) {
    bool present = times[m - 1] == record->time;
    const lunars_stall *stall = present ? NULL : lunars_stall_find(filter, index, times[m - 1]);
    if (!present && !stall) return LUNARS_NOT_STALLED;
    out->stall[m] = stall;
    out->at[m] = stall && (aid->stall_parts & LUNARS_STALL_STATES) ? stall->moment : out->at[0];
    if (stall) out->at[m].pose = stall->moment.pose;
  }
  return LUNARS_USED;
}

/* Lays one channel's gradients out as a row over the state vector. False if it is not finite. */
static bool fill_row(const lunars_filter *filter, const moments *when, const double *pose_map,
                     const lunars_prediction *prediction, int c, lunars_measurement *measurement) {
  const lunars_aid *aid = measurement->aid;
  double *h = measurement->h[c], *summed = measurement->pose_gradient[c];
  double present[LUNARS_POSE_ERRORS] = {0}, mapped[LUNARS_NAVIGATOR_STATES], size = 0;
  memset(h, 0, sizeof *h * filter->kalman.size);
  memset(summed, 0, sizeof present);
  for (int m = 0; m < when->count; m++) {
    const lunars_gradient *gradient = &prediction->gradient[m][c];
    const lunars_stall *stall = when->stall[m];
    for (int part = 0; part < LUNARS_POSE_ERRORS; part += 3) {
      int offset = stall ? lunars_stall_offset(filter, stall, part) : 0;
      for (int i = 0; i < 3; i++) {
        (offset ? h + offset : present + part)[i] += gradient->pose[part + i];
        summed[part + i] += gradient->pose[part + i];
      }
    }
    int first = stall ? lunars_stall_offset(filter, stall, LUNARS_POSE_ERRORS) : 0;
    for (int i = 0; i < aid->states; i++)
      if (aid->state_index[i]) h[first ? first + i : aid->state_index[i]] += gradient->state[i];
  }
  int width = filter->settings->navigator.states;
  lunars_matrix_multiply(1, LUNARS_POSE_ERRORS, width, present, pose_map, mapped);
  for (int i = 0; i < width; i++) h[i] += mapped[i];
  for (int i = 0; i < filter->kalman.size; i++) size += fabs(h[i]);
  return size < 1e30;
}

static bool check_gradient(lunars_filter *filter, int index, const lunars_record *record,
                           moments when) {
  lunars_aid aid = filter->settings->aids[index];
  lunars_gradient_check found;
  if (aid.checks_at_sensor) {
    for (int m = 0; m < when.count; m++) when.at[m].pose = lunars_aid_pose(&aid, &when.at[m].pose);
    aid.lever_arm = (vec3){0, 0, 0};
    aid.mount = mat3_identity();
  }
  if (!lunars_aid_check_gradient(&aid, record, when.at, when.count, &found)) return false;
  if (filter->checks[index].count++ == 0 || found.misfit > filter->checks[index].worst.misfit)
    filter->checks[index].worst = found;
  return true;
}

static lunars_reason linearise(lunars_filter *filter, const lunars_record *record,
                               const lunars_reading *reading, const double *pose_map,
                               lunars_measurement *measurement) {
  const lunars_aid *aid = measurement->aid;
  lunars_status *status = measurement->status;
  moments when;
  lunars_prediction prediction;
  lunars_reason reason = gather_moments(filter, status->aid, record, &when);
  if (reason != LUNARS_USED) return reason;
  bool unchecked = filter->checks[status->aid].count < aid->checks;
  if (!lunars_aid_predict(aid, record, when.at, when.count, true, &prediction) ||
      (unchecked && !check_gradient(filter, status->aid, record, when))) {
    lunars_filter_fail(filter, LUNARS_FAILED_CALLBACK, status->aid);
    return LUNARS_INVALID;
  }
  reason = LUNARS_SINGULAR;
  for (int c = 0; c < aid->channels; c++) {
    if (isnan(reading->value[c])) continue;
    double innovation = reading->value[c] - prediction.value[c], period = aid->channel[c].period;
    measurement->h[c] = &filter->rows[(size_t)c * filter->kalman.capacity];
    status->channel[c].reason = LUNARS_SINGULAR;
    if (!(fabs(innovation) < 1e30) ||
        !fill_row(filter, &when, pose_map, &prediction, c, measurement))
      continue;
    /* A lever arm brings the gyros' noise into a velocity. */
    vec3 per_rate = vec3_load(measurement->pose_gradient[c] + LUNARS_RATE);
    measurement->noise[c] =
        square(reading->sigma[c] * measurement->tuning->sigma_scale) +
        vec3_dot(per_rate, per_rate) * lunars_navigator_rate_variance(&filter->now.navigator);
    status->channel[c].innovation = period > 0 ? remainder(innovation, period) : innovation;
    status->channel[c].reason = reason = LUNARS_USED;
  }
  return reason;
}

/* The usual constants, at which each loses 5% of efficiency on clean Gaussian noise. */
static double weight_of(lunars_weighting weighting, double ratio) {
  if (weighting == LUNARS_WEIGHT_HUBER) return fmin(1, 1.345 / fabs(ratio));
  return weighting == LUNARS_WEIGHT_CAUCHY ? 1 / (1 + square(ratio / 2.385)) : 1;
}

static void apply_channels(lunars_filter *filter, lunars_measurement *measurement) {
  lunars_status *status = measurement->status;
  for (int c = 0; c < measurement->aid->channels; c++) {
    if (status->channel[c].reason != LUNARS_USED) continue;
    double noise = measurement->noise[c];
    double weight = weight_of(measurement->tuning->weighting, status->channel[c].ratio);
    /* The gain shrinks by the weight. */
    if (weight < 1)
      noise = (noise + lunars_kalman_variance(&filter->kalman, measurement->h[c])) / weight -
              lunars_kalman_variance(&filter->kalman, measurement->h[c]);
    status->channel[c].weight = weight;
    lunars_kalman_update(&filter->kalman, measurement->h[c], status->channel[c].innovation, noise);
  }
}

static void feed_back(lunars_filter *filter, const double *pose_map,
                      const lunars_measurement *measurement) {
  lunars_filter_state *now = &filter->now;
  double *error = filter->kalman.state, pose_error[LUNARS_POSE_ERRORS];
  int width = filter->settings->navigator.states;
  lunars_pose pose = lunars_filter_pose(filter);
  double correction[NINE];
  memcpy(correction, error, sizeof correction);
  lunars_matrix_multiply_transposed(LUNARS_POSE_ERRORS, width, 1, pose_map, error, pose_error);
  lunars_stalls_correct(filter, pose_error);
  lunars_navigator_correct(&now->navigator, error);
  for (int i = NINE; i < filter->settings->states; i++) now->values[i] += error[i];
  for (int i = 0; i < width; i++) now->resets[i] += error[i];
  memset(error, 0, sizeof *error * filter->kalman.size);
  lunars_honesty_follow(filter, measurement, &pose, correction);
  lunars_output_bracket(filter);
}

static lunars_reason update(lunars_filter *filter, const lunars_record *record,
                            const lunars_reading *reading, lunars_measurement *measurement) {
  double pose_map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  lunars_filter_propagate(filter);
  lunars_navigator_pose_map(&filter->now.navigator, filter->now.values, pose_map);
  lunars_reason reason = linearise(filter, record, reading, pose_map, measurement);
  if (reason != LUNARS_USED) return reason;
  lunars_gate(filter, measurement);
  reason = LUNARS_GATED;
  for (int c = 0; c < measurement->aid->channels; c++) {
    lunars_reason verdict = measurement->status->channel[c].reason;
    if (verdict == LUNARS_USED || (verdict == LUNARS_AMBIGUOUS && reason != LUNARS_USED))
      reason = verdict;
  }
  if (reason != LUNARS_USED) return reason;
  apply_channels(filter, measurement);
  feed_back(filter, pose_map, measurement);
  return LUNARS_USED;
}

static void count(const lunars_aid *aid, const lunars_status *status, lunars_aid_health *health) {
  for (int c = 0; c < aid->channels; c++) {
    health->gated += status->channel[c].reason == LUNARS_GATED;
    if (status->channel[c].reason != LUNARS_USED) continue;
    health->used++;
    health->slips += status->channel[c].slips != 0;
    health->ratio_squares += square(status->channel[c].ratio);
  }
  if (health->records[status->reason]++ == 0 && status->reason == LUNARS_USED)
    health->first_used = health->last_used = status->time;
  if (status->reason != LUNARS_USED) return;
  if (status->time - health->last_used > health->longest_wait) {
    health->longest_wait = status->time - health->last_used;
    health->longest_wait_end = status->time;
  }
  health->last_used = status->time;
}

static lunars_reason take(lunars_filter *filter, const lunars_record *record,
                          lunars_measurement *measurement) {
  const lunars_aid *aid = measurement->aid;
  lunars_filter_state *now = &filter->now;
  if (!measurement->tuning->enabled) return LUNARS_DISABLED;
  if (now->navigator.records == 0 || record->time < now->origin ||
      record->time < now->navigator.time)
    return LUNARS_NOT_STARTED;
  lunars_reading reading;
  lunars_reason reason = lunars_aid_read(aid, record, &reading);
  measurement->status->identity = reading.identity;
  if (reason != LUNARS_USED) return reason;

  lunars_hint hint = {0};
  if (now->phase != LUNARS_NAVIGATING && aid->model->hint) {
    const lunars_hint *heard = &now->alignment.heard;
    lunars_hint_context context = {filter->settings->initial.fields[2],
                                   measurement->health->memory};
    if (heard->height_sigma > 0) context.height = heard->height;
    if (now->phase == LUNARS_ALIGNING)
      context.height = lunars_place_of(now->navigator.position).height;
    aid->model->hint(aid, record, &reading, &context, &hint);
    lunars_start_hear(filter, aid, &hint);
  }
  if (now->phase == LUNARS_WAITING) return LUNARS_NOT_STARTED;
  if (now->phase == LUNARS_ALIGNING && aid->needs_heading) return LUNARS_HEADING_UNKNOWN;
  reason = update(filter, record, &reading, measurement);
  if (now->phase != LUNARS_ALIGNING || reason != LUNARS_USED) return reason;
  for (int c = 0; c < aid->channels; c++)
    if (measurement->status->channel[c].reason == LUNARS_GATED) hint = (lunars_hint){0};
  lunars_start_observe(filter, aid, &hint);
  return reason;
}

void lunars_filter_apply(lunars_filter *filter, int aid, const lunars_record *record,
                         const lunars_tuning *tuning, lunars_status *status) {
  lunars_measurement measurement;
  measurement.aid = &filter->settings->aids[aid];
  measurement.tuning = tuning;
  measurement.health = &filter->now.health[aid];
  measurement.status = status;
  *status = (lunars_status){.time = record->time, .aid = aid};
  for (int c = 0; c < measurement.aid->channels; c++) status->channel[c].reason = LUNARS_NO_READING;
  status->reason = take(filter, record, &measurement);
  count(measurement.aid, status, measurement.health);
}
