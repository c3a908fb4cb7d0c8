/* Keeps a velocity sensor's scale from being dragged down by the navigator's own noise.
 *
 * The scale's gradient is the estimated velocity, whose jitter is in the innovation too. Their
 * product has one sign, so with few fixes it adds up, to many sigmas. That drag is tallied. Once it
 * matters the gradient is held, and follows only changes of velocity that last. The scale is then
 * learnt from fixes and turns, but not from waves. */
#include "core/filter/internal.h"

/* The drag, in the scale's sigmas, at which holding begins and ends. */
static const double MOST_DRAG = .25, LITTLE_DRAG = .08;
/* A change has lasted when it has added up to this many metres, as waves seldom do. It is followed
 * gradually, since a step would seem to show the scale. */
static const double MOST_MISSED = 2, FOLLOWING_S = 3;
/* The velocity is taken to turn with the vehicle, but not with a yawing of this much either way. */
static const double MOST_SLACK = 3 * LUNARS_DEGREE;

/* About half of a prediction's variance is the noise that is in the gradient too. */
static double drag_of(const lunars_filter *filter, const lunars_measurement *measurement) {
  double shares = 0;
  for (int c = 0; c < measurement->aid->channels; c++) {
    if (!lunars_channel_is_used(measurement, c)) continue;
    double jitter = lunars_kalman_variance(&filter->kalman, measurement->h[c]);
    shares += .5 * jitter / (jitter + measurement->noise[c]);
  }
  return shares * measurement->health->scale.variance;
}

static void follow(lunars_scale_guard *guard, const lunars_pose *pose, double seconds) {
  vec3 up = lunars_place_of(pose->position).up, velocity = pose->velocity;
  vec3 turn = lunars_rotation_log(mat3_mul(pose->body_to_earth, mat3_transpose(guard->attitude)));
  double yaw = guard->slack + vec3_dot(turn, up);
  guard->attitude = pose->body_to_earth;
  guard->slack = clamp(yaw, -MOST_SLACK, MOST_SLACK);
  guard->aim = mat3_apply(lunars_rotation_exp(vec3_scale(up, yaw - guard->slack)), guard->aim);
  guard->seconds += seconds;
  guard->missed = vec3_add_scaled(guard->missed, vec3_sub(velocity, guard->aim), seconds);
  if (vec3_norm(guard->missed) > MOST_MISSED) {
    guard->aim = vec3_add_scaled(guard->aim, guard->missed, 1 / guard->seconds);
    guard->missed = (vec3){0, 0, 0};
    guard->seconds = 0;
  }
  guard->held = vec3_mix(guard->held, guard->aim, fmin(seconds / FOLLOWING_S, 1));
}

void lunars_scale_guard_rows(const lunars_filter *filter, lunars_measurement *measurement) {
  int state = measurement->aid->state_index[0];
  if (!state || filter->settings->search.bound) return;
  lunars_scale_guard *guard = &measurement->health->scale;
  const lunars_pose *pose = &measurement->when.at[0].pose;
  double variance = filter->kalman.covariance[(size_t)state * (filter->kalman.capacity + 1)];
  /* What else has taught the scale has undone the drag in proportion. */
  if (variance < guard->variance) guard->drag *= variance / guard->variance;
  guard->variance = variance;
  if (!guard->holding || guard->drag < LITTLE_DRAG * sqrt(variance)) {
    double drag = guard->drag + drag_of(filter, measurement);
    *guard = (lunars_scale_guard){.holding = drag > MOST_DRAG * sqrt(variance),
                                  .drag = drag,
                                  .variance = variance,
                                  .held = pose->velocity,
                                  .aim = pose->velocity,
                                  .attitude = pose->body_to_earth};
    return;
  }
  follow(guard, pose, measurement->health->usual_interval);
  for (int c = 0; c < measurement->aid->channels; c++) {
    if (!lunars_channel_is_used(measurement, c)) continue;
    double left_out = vec3_dot(measurement->sensitivity[c].part[LUNARS_VELOCITY / 3],
                               vec3_sub(pose->velocity, guard->held));
    measurement->h[c][state] -= left_out;
    measurement->noise[c] += square(left_out) * variance;
  }
}
