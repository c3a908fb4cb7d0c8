/* The lever arm between two aligned IMUs, from what turning adds to the specific force at the
 * sensor. */
#include "core/calibrate/align.h"

/* The accelerometers have their own bias, and may be turned a little against the gyros. */
enum { ARM = 0, BIAS = 3, TURN = 6, N = 9 };

typedef struct {
  lunars_problem problem;
  const lunars_align_logs *logs;
  const lunars_mounting *found;
  long near;
} locating;

static mat3 centripetal(vec3 rate) { return mat3_mul(mat3_skew(rate), mat3_skew(rate)); }

static bool observe(lunars_problem *problem, const double *x, long i, double *const *rows) {
  locating *self = (locating *)problem;
  const lunars_align_window *window = &self->logs->windows[i];
  const lunars_knot *first = &self->logs->reference->knots[window->knot],
                    *last = first + self->logs->stride;
  vec3 sensed;
  if (i == 0) self->near = 0;
  if (!lunars_align_sense(self->logs, LUNARS_PUSH, i, self->found->offset, self->found->drift,
                          &self->near, &sensed))
    return false;
  double per_second = 1 / (window->to - window->from);
  vec3 force = vec3_scale(vec3_sub(last->sum[LUNARS_PUSH], first->sum[LUNARS_PUSH]), per_second);
  vec3 change = vec3_sub(last->rate[LUNARS_TURN], first->rate[LUNARS_TURN]);
  mat3 per_arm = mat3_add_scaled(centripetal(window->rate), centripetal(change), 1. / 12);
  per_arm = mat3_add_scaled(per_arm, mat3_skew(change), per_second);
  vec3 rest = vec3_sub(mat3_apply(self->found->mount, sensed),
                       vec3_add(force, mat3_apply(per_arm, vec3_load(x + ARM))));
  rest = vec3_sub(rest, vec3_add(vec3_load(x + BIAS), vec3_cross(vec3_load(x + TURN), force)));
  for (int axis = 0; axis < 3; axis++) {
    rows[axis][0] = vec3_dot(rest, vec3_axis(axis));
    vec3_store(mat3_row(per_arm, axis), rows[axis] + 1 + ARM);
    rows[axis][1 + BIAS + axis] = 1;
    vec3_store(vec3_cross(force, vec3_axis(axis)), rows[axis] + 1 + TURN);
  }
  return true;
}

/* Not whitened: that would favour the high frequencies, where the reference's angular acceleration
 * is mostly its noise, and so shorten the arm. */
lunars_calibration lunars_align_lever_arm(const lunars_align_logs *logs, lunars_mounting *out) {
  const double sigmas[N] = {30, 30, 30, 1, 1, 1, .02, .02, .02};
  double x[N] = {0}, prior[N * N], covariance[N * N];
  lunars_prior_from_sigmas(N, sigmas, prior);
  locating self = {{N, 3, logs->count, 0, 1e-9, observe, prior}, logs, out, 0};
  lunars_fit fit = {.x = x, .covariance = covariance};
  lunars_calibration outcome = lunars_solve(&self.problem, &fit);
  if (outcome != LUNARS_CALIBRATED) return outcome;
  out->lever_arm = vec3_load(x + ARM);
  out->lever_arm_sigma =
      (vec3){sqrt(covariance[0]), sqrt(covariance[N + 1]), sqrt(covariance[2 * N + 2])};
  return outcome;
}
