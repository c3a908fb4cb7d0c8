#include "bindings/gdal/track.h"

#include "bindings/bindings.h"
#include "drivers/gdal/track_file.h"

enum { MOST_NUMBERS = 1 << 28 };

/* The numbers stay on the stack. */
static const double *read_rows(lua_State *L, const char *key, int width, int *rows) {
  int count = field_table(L, 1, key, MOST_NUMBERS);
  if (count == 0 || count % width != 0) luaL_error(L, "'%s' must have rows of %d", key, width);
  double *numbers = lua_newuserdatauv(L, sizeof *numbers * (size_t)count, 0);
  for (int i = 0; i < count; i++) numbers[i] = NAN;
  field_numbers(L, 1, key, numbers, count);
  *rows = count / width;
  return numbers;
}

int write_track(lua_State *L) {
  static const char *const FORMATS[] = {"geojson", "kml", "gpkg", NULL};
  const char *path = luaL_checkstring(L, 2);
  char name[LUNARS_MESSAGE_SIZE], problem[LUNARS_MESSAGE_SIZE];
  lunars_track track = {.format = (lunars_track_format)field_choice(L, 1, "format", FORMATS),
                        .name = name};
  field_text(L, 1, "name", name, sizeof name);
  track.field_count = field_table(L, 1, "fields", LUNARS_TRACK_FIELDS);
  for (int i = 0; i < track.field_count; i++) {
    lua_rawgeti(L, -1, i + 1);
    (void)snprintf(track.fields[i], sizeof track.fields[i], "%s", luaL_checkstring(L, -1));
    lua_pop(L, 1);
  }
  track.vertices = read_rows(L, "vertices", 3, &track.vertex_count);
  track.points = read_rows(L, "points", 3 + track.field_count, &track.point_count);
  bool written = lunars_track_write(&track, path, problem, sizeof problem);
  lua_pushboolean(L, written);
  lua_pushstring(L, problem);
  return 2;
}
