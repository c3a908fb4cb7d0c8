#include "core/navigator/imu.h"

#include "core/record/kinds.h"

/* A gap longer than this is coasted, not interpolated. */
static const double LONGEST_BRIDGE_S = 2;
/* The turn rate (rad/s) and acceleration (m/s^2) that a vehicle may begin unseen in a gap. */
static const double UNSEEN_RATE = 0.1, UNSEEN_ACCELERATION = 1;

static bool has_six(const lunars_record *record, int first) {
  double sum = 0;
  for (int i = first; i < first + 6; i++) sum += fabs(record->value[i]);
  return sum < 1e6; /* false for NaN too */
}

bool lunars_imu_has_increments(const lunars_record *record) {
  return has_six(record, LUNARS_IMU_DTHETA);
}

bool lunars_imu_is_complete(const lunars_record *record) {
  return has_six(record, LUNARS_IMU_DTHETA) || has_six(record, LUNARS_IMU_GYRO);
}

static void watch(lunars_signal *signal, vec3 sample, double seconds) {
  double share = fmin(seconds, 1);
  vec3 swing = vec3_sub(sample, signal->mean), change = vec3_sub(sample, signal->last);
  signal->mean = vec3_add_scaled(signal->mean, swing, share);
  signal->variance += share * (vec3_dot(swing, swing) - signal->variance);
  signal->roughness += share * (vec3_dot(change, change) - signal->roughness);
}

/* `sample` is the step's mean. With the previous mean it gives the classic two-sample slope. */
static void fit_mean(lunars_signal *signal, vec3 sample, double seconds, double previous) {
  signal->slope = vec3_scale(vec3_sub(sample, signal->last), 2 / (seconds + previous));
  signal->value = vec3_add_scaled(sample, signal->slope, seconds / 2);
  signal->curve = (vec3){0, 0, 0};
}

/* A parabola through three samples. A straight line would shrink every oscillation a little, and
 * coning turns that into drift. `previous` is zero where no third sample can be trusted. */
static void fit_sample(lunars_signal *signal, vec3 sample, double seconds, double previous) {
  vec3 slope = vec3_scale(vec3_sub(sample, signal->last), 1 / seconds);
  signal->curve =
      vec3_scale(vec3_sub(slope, signal->last_slope), previous > 0 ? 1 / (seconds + previous) : 0);
  signal->value = sample;
  signal->slope = vec3_add_scaled(slope, signal->curve, seconds);
  signal->last_slope = slope;
}

/* An increment after a pause either covers the pause or only its own period. Its size tells which,
 * because specific force is mostly gravity. */
static bool is_gap(const lunars_imu *imu, const lunars_record *record, double seconds) {
  if (!lunars_imu_has_increments(record)) return seconds > 2.5 * imu->usual_seconds;
  if (seconds < 1.75 * imu->usual_seconds) return false;
  double force = imu->samples > 0 ? vec3_norm(imu->accel.last) : 9.8;
  return vec3_norm(vec3_load(record->value + LUNARS_IMU_DVEL)) < .75 * force * seconds;
}

static double gap_sigma(const lunars_signal *signal, double recent, double unseen, double seconds) {
  double hidden = square(fmin(seconds, 1)) * (recent + square(unseen));
  return seconds * sqrt(signal->roughness + hidden);
}

static void bridge(lunars_imu *imu, vec3 rate) {
  double turning = imu->gyro.variance + vec3_dot(imu->gyro.mean, imu->gyro.mean);
  imu->gap_turn =
      gap_sigma(&imu->gyro, fmax(turning, vec3_dot(rate, rate)), UNSEEN_RATE, imu->seconds);
  imu->gap_velocity =
      gap_sigma(&imu->accel, imu->accel.variance, UNSEEN_ACCELERATION, imu->seconds);
}

void lunars_imu_load(lunars_imu *imu, lunars_time begin, const lunars_record *record) {
  double seconds = lunars_seconds(record->time - begin), previous = imu->seconds;
  bool increments = lunars_imu_has_increments(record);
  imu->gap = is_gap(imu, record, seconds);
  imu->coasting = imu->gap && seconds > LONGEST_BRIDGE_S;
  imu->end = record->time;
  imu->seconds = seconds > 0 ? seconds : imu->usual_seconds;

  double covered = imu->gap ? imu->usual_seconds : imu->seconds;
  double scale = increments ? 1 / covered : 1;
  const double *values = record->value + (increments ? LUNARS_IMU_DTHETA : LUNARS_IMU_GYRO);
  lunars_signal *signals[2] = {&imu->gyro, &imu->accel};
  vec3 samples[2] = {vec3_scale(vec3_load(values), scale),
                     vec3_scale(vec3_load(values + 3), scale)};
  if (imu->gap) bridge(imu, samples[0]);
  bool curved = imu->samples == 2 && !imu->gap && previous > imu->seconds / 4;
  for (int i = 0; i < 2; i++) {
    lunars_signal *signal = signals[i];
    if (imu->samples == 0) signal->last = signal->mean = samples[i];
    watch(signal, samples[i], covered);
    if (increments && !imu->gap)
      fit_mean(signal, samples[i], imu->seconds, previous);
    else
      fit_sample(signal, samples[i], imu->seconds, curved ? previous : 0);
    signal->last = samples[i];
  }
  imu->samples = imu->samples == 0 || imu->gap ? 1 : 2;
  imu->usual_seconds += (fmin(imu->seconds, 2 * imu->usual_seconds) - imu->usual_seconds) / 64;
}

lunars_trend lunars_imu_trend(const lunars_imu *imu, const lunars_signal *signal, lunars_time from,
                              lunars_time to) {
  double seconds = lunars_seconds(to - from), middle = lunars_seconds(to - imu->end) - seconds / 2;
  vec3 line = vec3_add_scaled(signal->value, signal->slope, middle);
  return (lunars_trend){
      vec3_add_scaled(line, signal->curve, middle * middle + seconds * seconds / 12),
      vec3_add_scaled(signal->slope, signal->curve, 2 * middle)};
}

lunars_motion lunars_imu_motion(lunars_trend rate, lunars_trend force, double seconds) {
  double twelfth = seconds * seconds * seconds / 12;
  vec3 angle = vec3_scale(rate.mean, seconds), velocity = vec3_scale(force.mean, seconds);
  vec3 once = vec3_cross(angle, velocity), twice = vec3_cross(angle, once);
  vec3 sculling = vec3_add(vec3_cross(rate.mean, force.slope), vec3_cross(force.mean, rate.slope));
  vec3 rotated = vec3_add_scaled(vec3_add_scaled(velocity, once, .5), twice, 1. / 6);
  return (lunars_motion){vec3_add_scaled(angle, vec3_cross(rate.mean, rate.slope), twelfth),
                         vec3_add_scaled(rotated, sculling, twelfth)};
}
