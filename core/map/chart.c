#include "core/map/chart.h"

#include <stdint.h>
#include <string.h>

#include "core/math/matrix.h"

enum { TERMS = LUNARS_CHART_TERMS, SIDE = 5, NODES = SIDE * SIDE * SIDE, LEVELS = 6 };

static const int64_t SIZES[LEVELS] = {65536, 8192, 1024, 128, 16, 2}, FAR = INT64_C(1) << 28;
/* How far off a chart may be: in posts, in posts for the smallest cube, and in metres of height. */
static const double TOLERANCE = 1e-4, LAST_TOLERANCE = .05, HEIGHT_TOLERANCE = 5e-4;
/* A cube in which the projection fails somewhere is not cut below this. */
static const double SMALLEST_BROKEN = 1024;

/* In the order that `lunars_chart_apply_along` takes them. */
static void fill_powers(vec3 p, double *out) {
  const double x[4] = {1, p.x, p.x * p.x, p.x * p.x * p.x},
               y[4] = {1, p.y, p.y * p.y, p.y * p.y * p.y};
  const double z[4] = {1, p.z, p.z * p.z, p.z * p.z * p.z};
  for (int i = 0; i < 4; i++)
    for (int j = 0; i + j < 4; j++)
      for (int k = 0; i + j + k < 4; k++) *out++ = x[i] * y[j] * z[k];
}

LUNARS_WIDE void lunars_chart_apply_along(const lunars_chart *chart, vec3 position, vec3 step,
                                          int count, vec3 *out) {
  vec3 from = vec3_sub(position, chart->centre);
  for (int i = 0; i < count; i++, from = vec3_add(from, step))
    out[i] = lunars_chart_at(chart, from);
}

mat3 lunars_chart_gradient(const lunars_chart *chart, vec3 position) {
  vec3 columns[3], ends[2];
  for (int i = 0; i < 3; i++) {
    lunars_chart_apply_along(chart, vec3_add_scaled(position, vec3_axis(i), -.5), vec3_axis(i), 2,
                             ends);
    columns[i] = vec3_sub(ends[1], ends[0]);
  }
  return mat3_from_columns(columns[0], columns[1], columns[2]);
}

/* Chebyshev's nodes, in sizes from the centre. */
static vec3 node(int i) {
  static const double AT[SIDE] = {-.951, -.588, 0, .588, .951};
  return (vec3){AT[i % SIDE], AT[i / SIDE % SIDE], AT[i / (SIDE * SIDE)]};
}

/* Gives each node's column, row and height, with no seam between them. Returns how many failed. */
static int locate_nodes(const lunars_chart *chart, lunars_raster *raster, vec3 *out) {
  double x[NODES], y[NODES];
  for (int i = 0; i < NODES; i++) {
    out[i] = lunars_place_geodetic(
        lunars_place_of(vec3_add_scaled(chart->centre, node(i), chart->size)));
    x[i] = out[i].y;
    y[i] = out[i].x;
  }
  raster->locate(raster, NODES, x, y);
  double period = raster->period, middle = (raster->columns - 1) / 2.;
  if (period > 0) middle += remainder(x[NODES / 2] - middle, period);
  int failed = 0;
  for (int i = 0; i < NODES; i++) {
    out[i].x = period > 0 ? middle + remainder(x[i] - middle, period) : x[i];
    out[i].y = y[i];
    failed += !(fabs(out[i].x) + fabs(out[i].y) < 1e12);
  }
  return failed;
}

static bool is_off_map(const lunars_raster *raster, const vec3 *nodes) {
  vec3 low = {INFINITY, INFINITY, 0}, high = {-INFINITY, -INFINITY, 0};
  for (int i = 0; i < NODES; i++) {
    if (!isfinite(nodes[i].x + nodes[i].y)) continue;
    low = (vec3){fmin(low.x, nodes[i].x), fmin(low.y, nodes[i].y), 0};
    high = (vec3){fmax(high.x, nodes[i].x), fmax(high.y, nodes[i].y), 0};
  }
  if (low.x > high.x) return true;
  vec3 room = vec3_scale(vec3_sub(high, low), .25);
  return high.x + room.x < -1 || low.x - room.x > raster->columns || high.y + room.y < -1 ||
         low.y - room.y > raster->rows;
}

static bool fit_terms(lunars_chart *chart, const vec3 *nodes) {
  double design[NODES * TERMS], found[NODES * 3], scales[TERMS];
  for (int i = 0; i < NODES; i++) {
    fill_powers(node(i), &design[i * TERMS]);
    vec3_store(vec3_sub(nodes[i], nodes[NODES / 2]), &found[i * 3]);
  }
  if (!lunars_matrix_solve(NODES, TERMS, 3, design, found)) return false;
  fill_powers((vec3){chart->size, chart->size, chart->size}, scales);
  for (int i = 0; i < TERMS; i++)
    vec3_store(vec3_scale(vec3_load(&found[i * 3]), 1 / scales[i]), chart->terms[i]);
  vec3_store(vec3_add(vec3_load(found), nodes[NODES / 2]), chart->terms[0]);
  mat3 gradient = lunars_chart_gradient(chart, chart->centre);
  chart->spacing = 1 / sqrt(vec3_norm(vec3_cross(mat3_row(gradient, 0), mat3_row(gradient, 1))));
  return chart->spacing < 1e7;
}

static bool fits(const lunars_chart *chart, const vec3 *nodes, double tolerance) {
  double height = fmax(HEIGHT_TOLERANCE, TOLERANCE / 10 * chart->spacing);
  for (int i = 0; i < NODES; i++) {
    vec3 error = vec3_sub(
        lunars_chart_apply(chart, vec3_add_scaled(chart->centre, node(i), chart->size)), nodes[i]);
    if (!(fabs(error.x) + fabs(error.y) < tolerance && fabs(error.z) < height)) return false;
  }
  return true;
}

static lunars_chart_state fit(lunars_chart *chart, lunars_raster *raster, bool last) {
  vec3 nodes[NODES];
  int failed = locate_nodes(chart, raster, nodes);
  if (is_off_map(raster, nodes)) return LUNARS_CHART_OFF_MAP;
  if (failed) return chart->size > SMALLEST_BROKEN ? LUNARS_CHART_DIVIDED : LUNARS_CHART_OFF_MAP;
  if (fit_terms(chart, nodes) &&
      fits(chart, nodes, last ? LAST_TOLERANCE : fmax(TOLERANCE, raster->tolerance)))
    return LUNARS_CHART_GOOD;
  return last ? LUNARS_CHART_OFF_MAP : LUNARS_CHART_DIVIDED;
}

/* The cube's slot, or the empty one where it belongs. */
static lunars_chart *slot_of(lunars_charts *charts, vec3 centre, double size) {
  uint64_t key = (uint64_t)(int64_t)centre.x * 0x9e3779b97f4a7c15U +
                 (uint64_t)(int64_t)centre.y * 0xbf58476d1ce4e5b9U +
                 (uint64_t)(int64_t)centre.z * 0x94d049bb133111ebU;
  for (key >>= 40;; key++) {
    lunars_chart *chart = &charts->slots[key % LUNARS_CHART_SLOTS];
    if (chart->size == 0 || (chart->size == size && chart->centre.x == centre.x &&
                             chart->centre.y == centre.y && chart->centre.z == centre.z))
      return chart;
  }
}

/* The middle of the cube that holds a whole number of metres, which is counted from `FAR` to keep
 * it positive. */
static double middle_of(int64_t metres, int64_t size) {
  return (double)((metres & -size) + (size >> 1) - FAR);
}

const lunars_chart *lunars_chart_find(lunars_charts *charts, lunars_raster *raster, vec3 position,
                                      double likely) {
  static const lunars_chart NOWHERE = {.size = 65536, .state = LUNARS_CHART_OFF_MAP};
  double radius = vec3_dot(position, position);
  if (!(radius > square(6e6) && radius < square(1e8))) return &NOWHERE;
  if (raster && charts->count > LUNARS_CHART_SLOTS * 3 / 4) {
    for (int i = 0; i < LUNARS_CHART_SLOTS; i++) charts->slots[i].size = 0;
    charts->count = 0;
  }
  const int64_t x = (int64_t)(position.x + (double)FAR), y = (int64_t)(position.y + (double)FAR),
                z = (int64_t)(position.z + (double)FAR);
  if (likely > 0) {
    int64_t size = (int64_t)likely;
    const lunars_chart *chart =
        slot_of(charts, (vec3){middle_of(x, size), middle_of(y, size), middle_of(z, size)}, likely);
    if (chart->size > 0 && chart->state != LUNARS_CHART_DIVIDED) return chart;
  }
  for (int level = 0;; level++) {
    double size = (double)SIZES[level];
    vec3 centre = {middle_of(x, SIZES[level]), middle_of(y, SIZES[level]),
                   middle_of(z, SIZES[level])};
    lunars_chart *chart = slot_of(charts, centre, size);
    if (chart->size == 0) {
      if (!raster) return NULL;
      *chart = (lunars_chart){.centre = centre, .size = size};
      chart->state = fit(chart, raster, level == LEVELS - 1);
      charts->count++;
      charts->fitted++;
    }
    if (chart->state != LUNARS_CHART_DIVIDED) return chart;
  }
}
