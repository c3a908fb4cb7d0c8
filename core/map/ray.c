/* A straight ray is a slightly bent line in a map's columns, rows and heights: a parabola, over a few
 * kilometres. Its chord is walked through the pyramid to skip empty air, and wherever that cannot
 * clear it, the parabola itself is tried against each cell. */
#include "core/map/ray.h"

enum { FIRST_LEVEL = 6, CHUNK = 256 };

static const double LONGEST_PIECE = 4096;
/* Within a cell the ray is taken as straight for this many metres, which is a third of a millimetre
 * off. */
static const double LONGEST_STEP = 64;
static const double NUDGE = 1e-6; /* posts; it puts a point on an edge into the cell ahead */
static const double BURIED = .02; /* metres; a ray deeper than this did not just come through */

typedef struct {
  lunars_cursor *cursor;
  vec3 start, velocity, bend; /* column, row and height = start + t velocity + t^2 bend */
  double length;
  bool first; /* It begins at the ray's origin. */
  lunars_hit hit;
} piece;

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }
static int whole(double at) { return (int)(at + 1) - 1; } /* floor, from -1 up */

/* How far it is to the side of the cell that lies ahead, from a share of the way across. */
static double to_edge(double share, double velocity) {
  return velocity == 0 ? INFINITY : ((velocity > 0) - share) / velocity;
}

static bool end(piece *path, lunars_ray_outcome outcome, double range) {
  path->hit = (lunars_hit){outcome, range};
  return true;
}

/* Tries the cell that the ray is entering at `*t`, and moves on past it. True if the ray ends. */
static bool try_cell(piece *path, double *t) {
  const lunars_grid *grid = path->cursor->grid;
  vec3 mean = vec3_add_scaled(path->velocity, path->bend, *t);
  vec3 at = vec3_add_scaled(path->start, mean, *t), way = vec3_add_scaled(mean, path->bend, *t);
  int column = whole(greater(at.x + copysign(NUDGE, way.x), -1));
  int row = whole(greater(at.y + copysign(NUDGE, way.y), -1));
  double u = at.x - column, v = at.y - row, from = *t;
  double step = greater(lesser(lesser(to_edge(u, way.x), to_edge(v, way.y)), LONGEST_STEP), 1e-6);
  *t += step;
  if (column < 0 || row < 0 || column >= grid->columns || row >= grid->rows) return false;
  const lunars_tile *tile = lunars_cursor_tile(path->cursor, LUNARS_LAYER_VALUE, column, row);
  if (!tile) return true;
  const float *post = lunars_tile_cell(tile, column, row), *below = post + LUNARS_TILE_POSTS;
  double per_u = (double)post[1] - post[0], per_v = (double)below[0] - post[0];
  double twist = (double)below[1] - below[0] - per_u;
  /* The ray's height over the surface, s further on, is c + b s + a s^2. */
  double c = at.z - post[0] - per_u * u - (per_v + twist * u) * v;
  double b = way.z - (per_u + twist * v) * way.x - (per_v + twist * u) * way.y;
  double a = -twist * way.x * way.y;
  if (c > 0) {
    double discriminant = b * b - 4 * a * c;
    if (discriminant < 0) return false;
    double pull = sqrt(discriminant) - b;
    return 2 * c <= pull * step && end(path, LUNARS_RAY_HIT, from + 2 * c / pull);
  }
  if (isnan(c)) {
    float ceiling = tile->top[lunars_tile_node(1, column % LUNARS_TILE, row % LUNARS_TILE)];
    return at.z + lesser(way.z, 0) * step <= ceiling && end(path, LUNARS_RAY_VOID, from);
  }
  if (path->first && from == 0 && c < 0) return end(path, LUNARS_RAY_UNDERGROUND, 0);
  return end(path, c < -BURIED - 1e-3 * tile->steepest ? LUNARS_RAY_VOID : LUNARS_RAY_HIT, from);
}

/* Narrows a span of the chord to where one coordinate is on the map. */
static void clip(double start, double velocity, int cells, double *span) {
  if (start >= 0 && start <= cells && start + velocity * span[1] >= 0 && start + velocity * span[1] <= cells)
    return;
  if (velocity == 0) {
    span[1] = -1;
    return;
  }
  double a = -start / velocity, b = (cells - start) / velocity;
  span[0] = greater(span[0], lesser(a, b));
  span[1] = lesser(span[1], greater(a, b));
}

static int within(int index, int count) { return index < 0 ? 0 : index < count ? index : count - 1; }

static bool trace(piece *path) {
  const lunars_grid *grid = path->cursor->grid;
  vec3 start = path->start, chord = vec3_add_scaled(path->velocity, path->bend, path->length);
  double span[2] = {0, path->length}, quarter = square(path->length) / 4;
  clip(start.x, chord.x, grid->columns, span);
  clip(start.y, chord.y, grid->rows, span);
  double sag = fabs(path->bend.z) * quarter + 1e-3, sway = (fabs(path->bend.x) + fabs(path->bend.y)) * quarter;
  /* A ray that runs along an axis never reaches the sides across it. */
  double per_u = chord.x == 0 ? 1e300 : 1 / chord.x, per_v = chord.y == 0 ? 1e300 : 1 / chord.y;
  double per_height = chord.z < 0 ? 1 / chord.z : -1e300;
  int ahead_u = chord.x >= 0, ahead_v = chord.y >= 0, level = FIRST_LEVEL;
  double u = start.x + (ahead_u ? NUDGE : -NUDGE), v = start.y + (ahead_v ? NUDGE : -NUDGE);
  for (double t = span[0]; t < span[1];) {
    int column = within((int)(u + t * chord.x), grid->columns);
    int row = within((int)(v + t * chord.y), grid->rows);
    const lunars_tile *tile = lunars_cursor_tile(path->cursor, LUNARS_LAYER_VALUE, column, row);
    if (!tile) return true;
    double top = tile->top[lunars_tile_node(level, column % LUNARS_TILE, row % LUNARS_TILE)] + sag +
                 sway * tile->steepest;
    double leave = lesser(((((column >> level) + ahead_u) << level) - start.x) * per_u,
                          ((((row >> level) + ahead_v) << level) - start.y) * per_v);
    leave = greater(leave, t + 1e-6);
    double sink = start.z + t * chord.z > top ? (chord.z < 0 ? (top - start.z) * per_height : INFINITY) : t;
    if (sink >= leave) {
      t = leave;
      level += level < LUNARS_TILE_LEVELS;
    } else if (level > 1) {
      t = sink;
      level -= level > 2 ? 2 : 1;
    } else {
      for (t = sink; t < leave && t < span[1];)
        if (try_cell(path, &t)) return true;
    }
  }
  return false;
}

/* On a map that goes all the way round, a piece may lie across the seam. */
static bool trace_around(piece *path) {
  double period = path->cursor->grid->raster->period;
  double last = path->start.x + path->length * (path->velocity.x + path->length * path->bend.x);
  bool ended = trace(path);
  bool before = lesser(path->start.x, last) < 0;
  if (period == 0 || !(before || greater(path->start.x, last) > period)) return ended;
  piece other = *path;
  other.start.x += before ? period : -period;
  if (!trace(&other) || (ended && path->hit.range <= other.hit.range)) return ended;
  path->hit = other.hit;
  return true;
}

lunars_hit lunars_ray_cast(lunars_cursor *cursor, lunars_ray ray) {
  double reach = ray.reach > LUNARS_LONGEST_RAY ? LUNARS_LONGEST_RAY : ray.reach;
  for (double t = 0; t < reach && fabs(vec3_dot(ray.direction, ray.direction) - 1) < 1e-6;) {
    vec3 from = vec3_add_scaled(ray.origin, ray.direction, t);
    const lunars_chart *chart = lunars_cursor_chart(cursor, from);
    if (!chart) break;
    piece path = {cursor, .length = lesser(chart->size / 2, LONGEST_PIECE), .first = t == 0};
    if (chart->state == LUNARS_CHART_GOOD) {
      double half = path.length / 2;
      path.start = lunars_chart_apply(chart, from);
      vec3 middle = vec3_sub(lunars_chart_apply(chart, vec3_add_scaled(from, ray.direction, half)), path.start);
      vec3 last = vec3_sub(lunars_chart_apply(chart, vec3_add_scaled(from, ray.direction, 2 * half)), path.start);
      path.velocity = vec3_scale(vec3_add_scaled(last, middle, -4), -.5 / half);
      path.bend = vec3_scale(vec3_add_scaled(last, middle, -2), .5 / square(half));
      path.length = lesser(path.length, reach - t);
      if (trace_around(&path)) {
        double range = t + path.hit.range;
        if (range > reach) break;
        return (lunars_hit){path.hit.outcome, path.hit.outcome == LUNARS_RAY_VOID ? NAN : range};
      }
    }
    t += path.length;
  }
  return (lunars_hit){LUNARS_RAY_MISS, NAN};
}

typedef struct {
  lunars_grid *grid;
  int count;
  const lunars_ray *rays;
  lunars_hit *hits;
} batch;

static void cast_chunk(void *context, int chunk) {
  const batch *work = context;
  lunars_cursor cursor = {.grid = work->grid, .shy = true};
  for (int i = chunk * CHUNK; i < work->count && i < (chunk + 1) * CHUNK; i++) {
    cursor.missed = false;
    work->hits[i] = lunars_ray_cast(&cursor, work->rays[i]);
    if (cursor.missed) work->hits[i].outcome = LUNARS_RAY_OUTCOMES;
  }
}

/* The threads only read. A ray that needs more of the map is cast again afterwards. */
void lunars_rays_cast(lunars_grid *grid, int count, const lunars_ray *rays, lunars_hit *hits) {
  lunars_cursor cursor = {.grid = grid};
  int alone = grid->workers && count > 2 * CHUNK ? CHUNK / 4 : count;
  for (int i = 0; i < alone; i++) hits[i] = lunars_ray_cast(&cursor, rays[i]);
  if (alone == count) return;
  batch work = {grid, count - alone, rays + alone, hits + alone};
  grid->workers->run(grid->workers, (work.count - 1) / CHUNK + 1, cast_chunk, &work);
  for (int i = alone; i < count; i++)
    if (hits[i].outcome == LUNARS_RAY_OUTCOMES) hits[i] = lunars_ray_cast(&cursor, rays[i]);
}
