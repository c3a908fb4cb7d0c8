/* Sigmas for solutions that come far more often than covariance steps.
 *
 * Carrying the whole covariance to each of them would cost several times all the rest of the
 * filter. Within a step it is close to a quadratic in time, so that is worked out once, and again
 * only when the vehicle has departed from the motion that it was worked out for. */
#include <string.h>

#include "core/filter/internal.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS, WIDEST = LUNARS_NAVIGATOR_STATES };

static const double LEAST_SOLUTIONS = 3, LONGEST_STEP_S = .11; /* to a step, and of one */
/* The departures that it stands: a turn in radians, and the share of the velocity's sigma that an
 * unforeseen push may have added. */
static const double MOST_TURN = .02, MOST_SHARE = .01;
/* Nearer a pole than this sine of the latitude, north itself turns within a step. */
static const double POLAR = .9998;

bool lunars_forecast_suits(const lunars_filter *filter, const lunars_navigator *navigator) {
  const lunars_navigator_step *step = &navigator->step;
  double period = 1e-9 * (double)filter->settings->step;
  return step->seconds > 0 && navigator->settings->model == &lunars_strapdown &&
         filter->now.phase == LUNARS_NAVIGATING && period < LONGEST_STEP_S &&
         filter->settings->output_rate * period >= LEAST_SOLUTIONS &&
         step->gap_velocity + step->gap_tilt + step->extra_level_velocity == 0 &&
         square(navigator->position.z) <
             square(POLAR) * vec3_dot(navigator->position, navigator->position);
}

/* The pose map, and its rate of change, for the errors as they were when the step began. */
static void find_maps(const lunars_filter *filter, const lunars_navigator *navigator, double *map,
                      double *change) {
  int width = navigator->settings->states;
  double own[NINE * NINE], half = .5e-9 * (double)filter->settings->step;
  lunars_error_dynamics dynamics;
  double *rates = dynamics.rates;
  memset(rates, 0, sizeof *rates * NINE * width);
  lunars_strapdown.dynamics(navigator, filter->now.values, &dynamics);
  for (int i = 0; i < 3 * width; i++) rates[i] = half * rates[LUNARS_VELOCITY * width + i];
  for (int i = 0; i < 3; i++) rates[i * width + LUNARS_VELOCITY + i] += 1;
  lunars_navigator_pose_map(navigator, filter->now.values, map);
  for (size_t i = 0; i < NINE; i++) memcpy(&own[i * NINE], &map[i * width], sizeof *map * NINE);
  lunars_matrix_multiply(NINE, NINE, width, own, rates, change);
}

static void renew(const lunars_filter *filter, const lunars_navigator *navigator,
                  lunars_forecast *out) {
  const lunars_navigator_settings *settings = navigator->settings;
  int width = settings->states;
  double map[LUNARS_POSE_ERRORS * WIDEST], change[NINE * WIDEST], rows[6 * WIDEST], joint[6 * 6];
  find_maps(filter, navigator, map, change);
  lunars_place place = lunars_place_of(navigator->position);
  mat3 to_ned = mat3_transpose(lunars_ned_to_earth(place));
  /* Euler angles are against the local axes, which a position error turns too. */
  mat3_store(mat3_scale(lunars_ned_turn(place), -1), map, width, LUNARS_ATTITUDE, LUNARS_POSITION);
  const double densities[3] = {0, settings->velocity_density, settings->turn_density};
  for (int part = 0; part < 3; part++) {
    size_t count = (size_t)3 * width;
    memcpy(rows, map + part * count, sizeof *rows * count);
    memcpy(rows + count, change + part * count, sizeof *rows * count);
    lunars_kalman_project(&filter->kalman, (lunars_map){6, 0, width, rows}, joint);
    mat3 linear = mat3_add_scaled(mat3_load(joint, 6, 0, 3), mat3_load(joint, 6, 3, 0), 1);
    const mat3 terms[3] = {mat3_load(joint, 6, 0, 0),
                           mat3_add_scaled(linear, mat3_identity(), densities[part]),
                           mat3_load(joint, 6, 3, 3)};
    for (int order = 0; order < 3; order++) {
      mat3 local = mat3_sandwich(to_ned, terms[order]);
      for (int i = 0; i < 3; i++) out->terms[order][3 * part + i] = local.m[i][i];
      for (int i = 0; i < 3 && part == 2; i++)
        out->terms[order][NINE + i] = local.m[(i + 1) % 3][(i + 2) % 3];
    }
  }
  const double *variance = out->terms[0];
  double least = fmin(variance[LUNARS_VELOCITY], variance[LUNARS_VELOCITY + 1]);
  least = fmin(least, variance[LUNARS_VELOCITY + 2]);
  out->force = vec3_scale(navigator->step.force, 1 / navigator->step.seconds);
  out->turn = navigator->step.sensor_turn;
  out->most_push = square(MOST_SHARE) * least /
                   (variance[NINE - 3] + variance[NINE - 2] + variance[NINE - 1] + 1e-30);
}

void lunars_forecast_covariance(lunars_filter *filter, const lunars_navigator *navigator,
                                double *local) {
  lunars_forecast *forecast = &filter->now.forecast;
  const lunars_navigator_step *step = &navigator->step;
  double t = step->seconds;
  vec3 push = vec3_add_scaled(step->force, forecast->force, -t);
  vec3 turn = vec3_sub(step->sensor_turn, forecast->turn);
  if (!(forecast->current && vec3_dot(push, push) <= forecast->most_push &&
        vec3_dot(turn, turn) <= square(MOST_TURN)))
    renew(filter, navigator, forecast);
  forecast->current = true;
  for (int i = 0; i < LUNARS_LOCAL_COVARIANCE; i++)
    local[i] = forecast->terms[0][i] + t * (forecast->terms[1][i] + t * forecast->terms[2][i]);
}
