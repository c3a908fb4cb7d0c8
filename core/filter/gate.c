/* Gating, and the way out of a gate that has shut on the truth.
 *
 * Rejections that agree with each other for long enough say that the filter is wrong, not the
 * sensor. The filter then widens its covariance until they fit. It holds out longer against a
 * sudden jump from a track that was good than after an outage or a slow drift. */
#include "core/filter/internal.h"

enum { YOUNG = 24, FALSE_STARTS = 3, PATTERN = 4, LONGEST_BALANCE = 8, WELL_TRACKED = 10 };
static const double JUMP_PATIENCE = 6, LONGEST_PATIENCE = 60; /* times the usual wait */
static const double RECENT_RECOVERY_S = 60;

static bool in_group(const lunars_measurement *measurement, int c, int group) {
  lunars_reason reason = measurement->status->channel[c].reason;
  return measurement->aid->channel[c].group == group &&
         (reason == LUNARS_USED || reason == LUNARS_GATED);
}

static void test_group(const lunars_filter *filter, lunars_measurement *measurement, int group) {
  const lunars_aid *aid = measurement->aid;
  lunars_status *status = measurement->status;
  bool any_failed = false;
  for (int c = 0; c < aid->channels; c++) {
    if (!in_group(measurement, c, group)) continue;
    double variance =
        lunars_kalman_variance(&filter->kalman, measurement->h[c]) + measurement->noise[c];
    status->channel[c].variance = variance;
    status->channel[c].ratio = status->channel[c].innovation / sqrt(variance);
    bool failed = fabs(status->channel[c].ratio) > measurement->tuning->gate;
    status->channel[c].reason = failed ? LUNARS_GATED : LUNARS_USED;
    any_failed |= failed;
  }
  for (int c = 0; c < aid->channels && any_failed && !aid->gate_singly; c++)
    if (in_group(measurement, c, group)) status->channel[c].reason = LUNARS_GATED;
}

typedef struct {
  int used, gated;
  double worst; /* ratio */
  bool agrees;  /* with the last rejection on the same channels */
} verdict;

static verdict weigh_group(lunars_measurement *measurement, int group) {
  const lunars_status *status = measurement->status;
  verdict out = {0, 0, 0, true};
  for (int c = 0; c < measurement->aid->channels; c++) {
    if (!in_group(measurement, c, group)) continue;
    int slot = (c + status->identity * measurement->aid->channels) % LUNARS_GATE_SLOTS;
    float *last = &measurement->health->rejected[slot];
    double innovation = status->channel[c].innovation, ratio = fabs(status->channel[c].ratio);
    bool used = status->channel[c].reason == LUNARS_USED;
    out.used += used;
    out.gated += !used;
    out.worst = fmax(out.worst, ratio);
    double room = .5 * fabs(innovation) + 2 * sqrt(measurement->noise[c]);
    /* A reading that stands still while the prediction moves on is a frozen sensor. */
    if (measurement->repeats) room = 2 * sqrt(measurement->noise[c]);
    if (ratio > measurement->tuning->gate && fabs(innovation - *last) > room) out.agrees = false;
    *last = (float)innovation;
  }
  return out;
}

/* The part of the pose that a channel measures, or -1. */
static int part_measured(const lunars_sensitivity *sensitivity) {
  double all = 0;
  for (int i = 0; i < 3; i++) all += vec3_norm(sensitivity->part[i]);
  for (int i = 0; i < 3; i++)
    if (vec3_norm(sensitivity->part[i]) > 1e-3 * all) return 3 * i;
  return -1;
}

static bool give_way(lunars_filter *filter, const lunars_measurement *measurement, int group,
                     double unaided_seconds) {
  vec3 up = lunars_place_of(filter->now.navigator.position).up;
  bool widened = false;
  for (int c = 0; c < measurement->aid->channels; c++) {
    int part = in_group(measurement, c, group) ? part_measured(&measurement->sensitivity[c]) : -1;
    if (part < 0) continue;
    vec3 gradient = measurement->sensitivity[c].part[part / 3];
    vec3 direction = vec3_scale(gradient, 1 / vec3_norm(gradient));
    double error = measurement->status->channel[c].innovation / vec3_norm(gradient);
    mat3 noise = mat3_scale(mat3_outer(direction, direction), square(error));
    /* A range shows only one component of what is likely a level error in both. */
    double level = part == LUNARS_POSITION ? vec3_norm(vec3_across(direction, up)) : 0;
    noise = mat3_add_scaled(noise, lunars_level_covariance(up, level * error, 0), 1);
    lunars_doubt_pose(filter, part, noise);
    if (part == LUNARS_POSITION)
      lunars_doubt_pose(filter, LUNARS_VELOCITY,
                        mat3_scale(noise, square(2 / fmax(unaided_seconds, 1))));
    widened = true;
  }
  if (widened) lunars_doubt_imu(filter);
  if (widened) lunars_doubt_states(filter, measurement->aid);
  return widened;
}

static bool is_jump(const lunars_measurement *measurement, const lunars_streak *streak,
                    double worst) {
  const lunars_aid_health *health = measurement->health;
  lunars_time time = measurement->status->time;
  bool settled =
      health->recoveries == 0 || lunars_seconds(time - health->last_recovery) > RECENT_RECOVERY_S;
  return settled && streak->accepted >= WELL_TRACKED && worst > 2 * measurement->tuning->gate &&
         lunars_seconds(time - streak->last_used) < 5 * health->usual_interval;
}

/* Fixes do jump to the truth, when they had been wrong before. An INS does not jump in velocity or
 * attitude, so there the filter holds out for as long as the aid had agreed with it, within limits.
 */
static double patience(const lunars_measurement *measurement, const lunars_streak *streak,
                       int group) {
  double usual = measurement->tuning->recover_after;
  if (!streak->jumped) return usual;
  for (int c = 0; c < measurement->aid->channels; c++)
    if (in_group(measurement, c, group) &&
        part_measured(&measurement->sensitivity[c]) == LUNARS_POSITION)
      return JUMP_PATIENCE * usual;
  double agreed = (double)streak->accepted * measurement->health->usual_interval;
  return clamp(agreed, JUMP_PATIENCE * usual, LONGEST_PATIENCE * usual);
}

/* The first few ranges make the fix and cannot be checked. If one was wild, it is an honest beacon
 * that is then refused, and the other beacons' acceptances would hide the pattern for minutes. */
static bool is_false_start(const lunars_measurement *measurement, verdict found) {
  const lunars_aid_health *health = measurement->health;
  return health->has_beacons && found.agrees && health->records[LUNARS_USED] < YOUNG &&
         health->recoveries < FALSE_STARTS;
}

static void follow_streak(lunars_filter *filter, lunars_measurement *measurement, int group) {
  lunars_streak *streak = &measurement->health->streak[group];
  lunars_status *status = measurement->status;
  verdict found = weigh_group(measurement, group);
  if (found.used + found.gated == 0) return;
  if (found.used > found.gated) {
    bool resumed =
        lunars_seconds(status->time - streak->last_used) > 5 * measurement->health->usual_interval;
    streak->accepted = resumed && streak->balance == 0 ? 1 : streak->accepted + 1;
    streak->last_used = status->time;
    streak->balance -= streak->balance > 0;
    return;
  }
  if (streak->balance == 0) {
    streak->since = status->time;
    streak->jumped = is_jump(measurement, streak, found.worst);
  }
  if (streak->balance == 0 || (found.agrees && streak->balance < LONGEST_BALANCE))
    status->locked_out |= ++streak->balance == PATTERN;
  else if (!found.agrees && streak->balance > 1)
    streak->balance--;

  double wait = patience(measurement, streak, group);
  bool lasting = found.agrees && streak->balance >= PATTERN &&
                 lunars_seconds(status->time - streak->since) >= wait;
  if (wait == 0 || !(lasting || is_false_start(measurement, found))) return;
  lunars_time unaided = status->time - (streak->accepted ? streak->last_used : filter->now.started);
  if (!give_way(filter, measurement, group, lunars_seconds(unaided))) return;
  test_group(filter, measurement, group);
  *streak = (lunars_streak){.last_used = status->time, .accepted = 1};
  status->recovered = true;
  measurement->health->recoveries++;
  measurement->health->last_recovery = status->time;
}

void lunars_gate(lunars_filter *filter, lunars_measurement *measurement) {
  lunars_aid_health *health = measurement->health;
  health->has_beacons |= measurement->status->identity > 0;
  for (int group = 0; group < measurement->aid->channels; group++) {
    test_group(filter, measurement, group);
    follow_streak(filter, measurement, group);
  }
  lunars_gate_note_time(measurement);
}

void lunars_gate_note_time(const lunars_measurement *measurement) {
  lunars_aid_health *health = measurement->health;
  double interval = lunars_seconds(measurement->status->time - health->last_record);
  if (health->used + health->gated > 0 && interval > 0) {
    /* A plain mean at first; once it is settled, an outage must not drag it far. */
    bool settled = ++health->intervals > LUNARS_SETTLED_INTERVALS;
    if (settled) interval = fmin(interval, 8 * health->usual_interval);
    health->usual_interval +=
        (interval - health->usual_interval) / (settled ? 16 : (double)health->intervals);
  }
  health->last_record = measurement->status->time;
}
