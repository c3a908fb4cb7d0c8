/* What an earlier filter had learnt, put in place of the priors. The pose itself comes as the
 * initial state. */
#include <string.h>

#include "core/filter/internal.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS };

void lunars_filter_correction(const lunars_filter *filter, double *correction) {
  const lunars_navigator *navigator = &filter->now.navigator;
  memset(correction, 0, sizeof *correction * NINE);
  if (navigator->settings->model->own_pose)
    memcpy(correction, navigator->logged.correction, sizeof *correction * NINE);
}

static bool is_carried(const lunars_resumption *from, int states, int index) {
  return from->covariance[index * states + index] >= 0;
}

/* A logged navigator has gone on meanwhile, and so have its errors. */
static void carry_correction(lunars_filter *filter, const lunars_resumption *from) {
  double correction[NINE], map[3 * 6] = {0};
  memcpy(correction, from->values, sizeof correction);
  for (int i = 0; i < 3; i++) {
    correction[i] += correction[LUNARS_VELOCITY + i] * from->gap;
    map[6 * i + i] = 1;
    map[6 * i + 3 + i] = from->gap;
  }
  lunars_navigator_correct(&filter->now.navigator, correction);
  if (from->gap == 0) return;
  const lunars_navigator_settings *settings = &filter->settings->navigator;
  double tilt = settings->turn_density * from->gap;
  double push =
      (settings->velocity_density + square(LUNARS_STANDARD_GRAVITY) * tilt * from->gap) * from->gap;
  lunars_filter_add_noise(filter, LUNARS_ATTITUDE, mat3_scale(mat3_identity(), tilt));
  lunars_filter_add_noise(filter, LUNARS_VELOCITY, mat3_scale(mat3_identity(), push));
  lunars_kalman_transform(&filter->kalman, LUNARS_POSITION, (lunars_map){3, 0, 6, map});
  /* It may also have been put right unseen, and the correction would then be the error. */
  for (int part = 0; part < NINE; part += 3)
    lunars_filter_add_noise(filter, part,
                            mat3_outer(vec3_load(correction + part), vec3_load(correction + part)));
}

void lunars_resume(lunars_filter *filter, const lunars_pose *pose) {
  const lunars_resumption *from = &filter->settings->resume;
  int n = filter->settings->states;
  for (int i = 0; i < n; i++) {
    if (i >= NINE && isfinite(from->values[i])) filter->now.values[i] = from->values[i];
    for (int j = 0; j < n; j++) {
      bool both = is_carried(from, n, i) && is_carried(from, n, j);
      if (both || is_carried(from, n, i) || is_carried(from, n, j))
        lunars_kalman_row(&filter->kalman, i)[j] = both ? from->covariance[i * n + j] : 0;
    }
  }
  if (filter->settings->navigator.model->own_pose && is_carried(from, n, 0))
    carry_correction(filter, from);
  for (int i = 0; i < filter->settings->block_count && from->gap > 0; i++)
    lunars_filter_propagate_block(filter, i, pose, from->gap);
}
