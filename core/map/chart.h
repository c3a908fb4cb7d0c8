/* Charts: cubics that take an Earth position to a map's column and row, and to the height.
 *
 * Space is cut into cubes, and a cube's chart is fitted the first time a point falls in it, so the
 * projection library is asked once for a region and never for a point. Where a cubic is not good
 * enough the cube is cut finer. Which chart serves a point depends on that point alone. */
#ifndef LUNARS_MAP_CHART_H
#define LUNARS_MAP_CHART_H

#include "core/earth/wgs84.h"
#include "core/map/raster.h"
#include "core/math/matrix.h"

enum { LUNARS_CHART_TERMS = 20, LUNARS_CHART_SLOTS = 4096 };

typedef enum { LUNARS_CHART_GOOD, LUNARS_CHART_OFF_MAP, LUNARS_CHART_DIVIDED } lunars_chart_state;

typedef struct {
  vec3 centre;
  double size; /* of the cube, or 0 in an empty slot; the fit holds half as far again around it */
  lunars_chart_state state;
  double spacing; /* metres between posts: the root of a cell's area */
  double terms[LUNARS_CHART_TERMS][4];
} lunars_chart;

typedef struct {
  int count;
  long fitted;
  lunars_chart slots[LUNARS_CHART_SLOTS];
} lunars_charts;

/* The good or off-map chart of a position, valid until the next call; `likely` is the size that it
 * may well have, or 0. With a null raster nothing is changed, and a chart that is not at hand gives
 * null. */
const lunars_chart *lunars_chart_find(lunars_charts *charts, lunars_raster *raster, vec3 position,
                                      double likely);

static inline bool lunars_chart_serves(const lunars_chart *chart, vec3 position) {
  vec3 apart = vec3_sub(position, chart->centre);
  double half = chart->size / 2;
  return fabs(apart.x) < half && fabs(apart.y) < half && fabs(apart.z) < half &&
         chart->state != LUNARS_CHART_DIVIDED;
}

/* Column, row and height, side by side on vectors, of a point that far from the chart's centre. */
__attribute__((always_inline)) static inline vec3 lunars_chart_at(const lunars_chart *chart,
                                                                  vec3 from) {
  const lunars_four *k = (const lunars_four *)chart->terms;
  double x = from.x, y = from.y, z = from.z;
  lunars_four none = k[0] + z * (k[1] + z * (k[2] + z * k[3])) +
                     y * (k[4] + z * (k[5] + z * k[6]) + y * (k[7] + z * k[8] + y * k[9]));
  lunars_four once = k[10] + z * (k[11] + z * k[12]) + y * (k[13] + z * k[14] + y * k[15]);
  lunars_four sum = none + x * (once + x * (k[16] + z * k[17] + y * k[18] + x * k[19]));
  return (vec3){sum[0], sum[1], sum[2]};
}

/* Column, row and height of `count` points that are a step apart. */
void lunars_chart_apply_along(const lunars_chart *chart, vec3 position, vec3 step, int count,
                              vec3 *out);

static inline vec3 lunars_chart_apply(const lunars_chart *chart, vec3 position) {
  vec3 out;
  lunars_chart_apply_along(chart, position, (vec3){0, 0, 0}, 1, &out);
  return out;
}

/* Their gradients in Earth axes, as rows. */
mat3 lunars_chart_gradient(const lunars_chart *chart, vec3 position);

#endif
