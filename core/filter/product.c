/* An aid's product: a point that it derives from each record's moments, such as a sonar's phase
 * centre. The smoother corrects it through the same stalled states that the record was used with.
 */
#include <string.h>

#include "core/filter/internal.h"

void lunars_product_mark(lunars_filter *filter, int aid_index, const lunars_record *record,
                         lunars_reason outcome) {
  const lunars_aid *aid = &filter->settings->aids[aid_index];
  lunars_moments when;
  if (!filter->kalman.journal || !aid->product_sink || !aid->model->product ||
      filter->now.phase != LUNARS_NAVIGATING || record->time != lunars_filter_time(filter) ||
      outcome == LUNARS_INVALID)
    return;
  lunars_filter_propagate(filter);
  if (lunars_gather_moments(filter, aid_index, record, &when) != LUNARS_USED) return;

  lunars_prediction point;
  double note[LUNARS_PRODUCT_LABELS + 3], pose_map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  for (int m = 0; m < when.count; m++) memset(point.gradient[m], 0, 3 * sizeof(lunars_gradient));
  aid->model->product(aid, record, when.at, &point, note);
  memcpy(note + LUNARS_PRODUCT_LABELS, point.value, 3 * sizeof *note);
  lunars_navigator_pose_map(&filter->now.navigator, filter->now.values, pose_map);
  int n = filter->kalman.size;
  for (int c = 0; c < 3; c++)
    if (!lunars_fill_row(filter, aid, &when, pose_map, &point, c, &filter->rows[c * n])) return;

  uint8_t label = (uint8_t)(aid_index + 1);
  lunars_kalman_mark(&filter->kalman, (lunars_map){3, 0, n, filter->rows}, record->time, label);
  lunars_entry entry = {
      .type = LUNARS_ENTRY_NOTE, .count = LUNARS_PRODUCT_LABELS + 3, .label = label};
  lunars_journal_add(filter->kalman.journal, entry, note);
}

void lunars_product_finish(const double *note, const double *correction, const double *covariance,
                           double *row) {
  vec3 position =
      lunars_position_correct(vec3_load(note + LUNARS_PRODUCT_LABELS), vec3_load(correction));
  lunars_place place = lunars_place_of(position);
  mat3 local =
      mat3_sandwich(mat3_transpose(lunars_ned_to_earth(place)), mat3_load(covariance, 3, 0, 0));
  memcpy(row, note, sizeof *row * LUNARS_PRODUCT_LABELS);
  vec3_store(lunars_place_geodetic(place), row + LUNARS_PRODUCT_LABELS);
  for (int i = 0; i < 3; i++) row[LUNARS_PRODUCT_LABELS + 3 + i] = sqrt(fabs(local.m[i][i]));
}
