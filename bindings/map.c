/* A map with its cache, as userdata. It lives until nothing refers to it. */
#include "bindings/bindings.h"
#include "bindings/raster.h"
#include "core/map/bundle.h"
#include "core/map/synthetic.h"
#include "drivers/threads.h"

static const char MAP[] = "lunars.map";

/* The grid reads through `raster`, which stands in for a file that may have been closed since. */
typedef struct {
  lunars_raster raster;
  lunars_raster *source;
  lunars_synthetic synthetic;
  lunars_grid *grid;
} map;

static bool read_source(lunars_raster *raster, lunars_layer layer, lunars_window window, float *out,
                        int stride) {
  lunars_raster *source = ((map *)raster)->source;
  if (source->read && source->read(source, layer, window, out, stride)) return true;
  (void)snprintf(raster->problem, sizeof raster->problem, "%s",
                 source->read ? source->problem : "the map is closed");
  return false;
}

static void locate_on_source(lunars_raster *raster, int count, double *x, double *y) {
  lunars_raster *source = ((map *)raster)->source;
  if (source->read) source->locate(source, count, x, y);
  for (int i = 0; i < count && !source->read; i++) x[i] = y[i] = NAN;
}

lunars_grid *check_map(lua_State *L, int index) {
  map *self = luaL_checkudata(L, index, MAP);
  if (!self->grid) luaL_error(L, "the map is closed");
  return self->grid;
}

static int collect(lua_State *L) {
  map *self = luaL_checkudata(L, 1, MAP);
  if (self->grid) lunars_threads_close(self->grid->workers);
  lunars_grid_close(self->grid);
  self->grid = NULL;
  return 0;
}

static lunars_raster *read_synthetic(lua_State *L, lunars_synthetic *out) {
  *out = (lunars_synthetic){.latitude = field_number(L, 1, "latitude", 0),
                            .longitude = field_number(L, 1, "longitude", 0),
                            .spacing = field_number(L, 1, "spacing", 0),
                            .wavelength = field_number(L, 1, "wavelength", 0),
                            .mean = field_number(L, 1, "mean", 0),
                            .relief = field_number(L, 1, "relief", 0)};
  lua_getfield(L, 1, "seed");
  out->seed = (uint64_t)lua_tointeger(L, -1) * 0x2545f4914f6cdd1dU;
  luaL_argcheck(L,
                out->spacing >= 1e-3 && out->wavelength >= out->spacing && out->wavelength <= 1e8 &&
                    fabs(out->mean) + fabs(out->relief) < 1e20,
                1, "out of range");
  lunars_synthetic_start(out, field_integer(L, 1, "posts", 2, 1000000, 0));
  return &out->raster;
}

/* open_map(raster or synthetic's description, {cache_bytes, threads, portable}) */
static int open_map(lua_State *L) {
  double bytes = field_number(L, 2, "cache_bytes", 0);
  int threads = field_integer(L, 2, "threads", 1, LUNARS_MAX_THREADS, 1);
  bool portable = field_boolean(L, 2, "portable");
  lua_settop(L, 2);
  map *self = bind_new(L, MAP, sizeof *self, 1);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, 3, 1);
  self->source =
      lua_istable(L, 1) ? read_synthetic(L, &self->synthetic) : luaL_checkudata(L, 1, RASTER_CLASS);
  luaL_argcheck(L, self->source->read, 1, "the map is not placed");
  self->raster = *self->source;
  self->raster.read = read_source;
  self->raster.locate = locate_on_source;
  self->grid = lunars_grid_open(&self->raster, bytes > 0 ? (size_t)fmin(bytes, 1e13) : 0);
  if (!self->grid)
    return luaL_error(L, "the map is too large, or there is no memory for its cache");
  self->grid->workers = threads > 1 ? lunars_threads_open(threads) : NULL;
  self->grid->portable = portable;
  lua_settop(L, 3);
  return 1;
}

/* sample(latitude, longitude): value, nearest post, sigma, slope north and east, spacing, on the
 * map. */
static int sample(lua_State *L) {
  vec3 position =
      lunars_position_from_geodetic((vec3){luaL_checknumber(L, 2), luaL_checknumber(L, 3), 0});
  lunars_sample found = lunars_grid_sample(check_map(L, 1), position);
  vec3 slope = mat3_unapply(lunars_ned_to_earth(lunars_place_of(position)), found.slope);
  push_vec3(L, (vec3){found.value, found.nearest, found.sigma});
  push_vec3(L, (vec3){slope.x, slope.y, found.spacing});
  lua_pushboolean(L, found.on_map);
  return 7;
}

/* From latitude, longitude, height, azimuth, angle off nadir and reach. */
static lunars_ray ray_of(const double *given, mat3 *axes) {
  *axes = lunars_rotation_from_euler((vec3){0, -given[0] - LUNARS_PI / 2, given[1]});
  return (lunars_ray){lunars_position_from_geodetic(vec3_load(given)),
                      mat3_apply(*axes, lunars_beam_direction(given[3], given[4])), given[5]};
}

/* The outcome, and of a hit also the range, the place, the ground's slope north and east, and the
 * range's gradient north, east and down. */
static void push_hit(lua_State *L, lunars_grid *grid, lunars_ray ray, lunars_hit hit, mat3 axes) {
  double row[10] = {hit.outcome, hit.range};
  if (hit.outcome == LUNARS_RAY_HIT) {
    vec3 point = vec3_add_scaled(ray.origin, ray.direction, hit.range);
    lunars_place place = lunars_place_of(point);
    vec3 slope = lunars_grid_sample(grid, point).slope;
    vec3_store(lunars_place_geodetic(place), row + 2);
    vec3_store(mat3_unapply(lunars_ned_to_earth(place), slope), row + 5);
    vec3_store(mat3_unapply(axes, lunars_range_gradient(ray.direction, place.up, slope)), row + 7);
  }
  push_numbers(L, row, hit.outcome == LUNARS_RAY_HIT ? 10 : 1);
}

/* cast(rays): a matrix with a row for each, as `ray_of` takes it. Gives a list of hits. */
static int cast(lua_State *L) {
  const matrix *given = check_matrix(L, 2);
  luaL_argcheck(L, given->columns == 6, 2, "a ray is six numbers");
  lunars_ray *rays = lua_newuserdatauv(L, sizeof *rays * given->rows, 0);
  lunars_hit *hits = lua_newuserdatauv(L, sizeof *hits * given->rows, 0);
  mat3 axes;
  for (int i = 0; i < given->rows; i++) rays[i] = ray_of(&given->values[6 * i], &axes);
  lunars_rays_cast(check_map(L, 1), given->rows, rays, hits);
  lua_createtable(L, given->rows, 0);
  for (int i = 0; i < given->rows; i++) {
    ray_of(&given->values[6 * i], &axes);
    push_hit(L, check_map(L, 1), rays[i], hits[i], axes);
    lua_rawseti(L, -2, i + 1);
  }
  return 1;
}

/* cast_bundle(ray, north, east): the ranges of that ray from each place about its origin. */
static int cast_bundle(lua_State *L) {
  const matrix *given = check_matrix(L, 2), *north = check_matrix(L, 3), *east = check_matrix(L, 4);
  int count = north->rows * north->columns;
  luaL_argcheck(L, given->rows * given->columns == 6, 2, "a ray is six numbers");
  luaL_argcheck(L, east->rows * east->columns == count, 4, "not as many as north");
  double *ranges = lua_newuserdatauv(L, sizeof *ranges * count, 0);
  mat3 axes;
  lunars_ray ray = ray_of(given->values, &axes);
  lunars_scatter scatter = {
      {mat3_column(axes, 0), mat3_column(axes, 1)}, count, north->values, east->values};
  lunars_bundle_cast(check_map(L, 1), ray, &scatter, ranges);
  push_numbers(L, ranges, count);
  return 1;
}

/* picture({latitude, longitude, south, west, step, columns, rows}): the values on a lattice of
 * metres north and east of a place, by rows from the south. */
static int picture(lua_State *L) {
  vec3 origin = lunars_position_from_geodetic(
      (vec3){field_number(L, 2, "latitude", 0), field_number(L, 2, "longitude", 0), 0});
  double south = field_number(L, 2, "south", 0), west = field_number(L, 2, "west", 0),
         step = field_number(L, 2, "step", 1);
  int columns = field_integer(L, 2, "columns", 1, 2048, 0),
      rows = field_integer(L, 2, "rows", 1, 2048, 0);
  double *values = lua_newuserdatauv(L, sizeof *values * columns * rows, 0);
  mat3 axes = lunars_ned_to_earth(lunars_place_of(origin));
  lunars_cursor cursor = {.grid = check_map(L, 1)};
  for (int j = 0; j < rows; j++)
    for (int i = 0; i < columns; i++) {
      vec3 local = {south + j * step, west + i * step, 0};
      local.z = vec3_dot(local, local) / (2 * LUNARS_EARTH_RADIUS);
      values[j * columns + i] =
          lunars_cursor_value(&cursor, vec3_add(origin, mat3_apply(axes, local)));
    }
  push_numbers(L, values, columns * rows);
  return 1;
}

/* survey(most_tiles) */
static int survey(lua_State *L) {
  int most = (int)clamp((double)luaL_checkinteger(L, 2), 1, 1024);
  lunars_grid_figures found = lunars_grid_survey(check_map(L, 1), most);
  lua_newtable(L);
  set_number(L, "least", found.least);
  set_number(L, "most", found.most);
  set_number(L, "mean", found.mean);
  set_number(L, "void_share", found.void_share);
  set_number(L, "along_rows", found.step_squares[0]);
  set_number(L, "along_columns", found.step_squares[1]);
  set_boolean(L, "complete", found.complete);
  return 1;
}

/* problem(): why a read has failed, if one has. */
static int problem(lua_State *L) {
  const lunars_grid *grid = check_map(L, 1);
  lua_pushstring(L, grid->failed ? grid->raster->problem : NULL);
  return 1;
}

static int cache(lua_State *L) {
  const lunars_grid *grid = check_map(L, 1);
  lua_Integer bytes = (lua_Integer)sizeof(lunars_tile) * grid->filled, loads = grid->loads,
              charts = grid->charts.fitted;
  lua_newtable(L);
  set_integer(L, "bytes", bytes);
  set_integer(L, "tiles", grid->filled);
  set_integer(L, "windows_read", loads);
  set_integer(L, "charts_fitted", charts);
  return 1;
}

void open_maps(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"sample", sample},   {"cast", cast},     {"cast_bundle", cast_bundle},
      {"picture", picture}, {"survey", survey}, {"problem", problem},
      {"cache", cache},     {NULL, NULL}};
  /* A run holds on to the grid itself, so no script may close it. */
  bind_sealed_class(L, MAP, methods, collect);
  lua_pushcfunction(L, open_map);
  lua_setfield(L, -2, "open_map");
}
