/* Numbers out as text: a CSV file, or one that an encoder fills, as a sink of rows, and long JSON
 * arrays. */
#include <errno.h>

#include "bindings/bindings.h"

static const char WRITER[] = "lunars.writer";

typedef struct {
  lunars_table_writer table;
  lunars_encoder encoder;
  lunars_file file;
} writer;

lunars_sink *check_writer(lua_State *L, int index) {
  writer *self = luaL_checkudata(L, index, WRITER);
  luaL_argcheck(L, self->file.is_open, index, "the file is closed");
  return &self->table.sink;
}

/* open_writer({columns, and an encoder's options}, path, header): a writer, or nil and the reason.
 */
static int open_table(lua_State *L) {
  static const char *const STYLES[] = {"fixed", "significant", "bearing", "sigma", NULL};
  size_t length = 0;
  const char *path = luaL_checkstring(L, 2), *header = luaL_checklstring(L, 3, &length);
  writer *self = bind_new(L, WRITER, sizeof *self, 0);
  self->table.column_count = field_table(L, 1, "columns", LUNARS_MAX_COLUMNS);
  for (int i = 0; i < self->table.column_count; i++) {
    lunars_output_column *column = &self->table.columns[i];
    int at = list_table(L, -1, i);
    column->index = field_integer(L, at, "index", 1, LUNARS_MAX_COLUMNS, 0) - 1;
    column->scale = field_number(L, at, "scale", 1);
    column->otherwise = field_number(L, at, "otherwise", NAN);
    column->style = (lunars_cell_style)field_choice(L, at, "style", STYLES);
    column->digits =
        field_integer(L, at, "digits", 0, column->style == LUNARS_STYLE_SIGNIFICANT ? 17 : 15, 6);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  if (read_encoder(L, 1, &self->encoder)) self->table.encoder = &self->encoder;
  if (!lunars_file_open(&self->file, path, true)) return luaL_fileresult(L, 0, path);
  lunars_table_writer_start(&self->table, &self->file.transport,
                            (lunars_text){header, header + length});
  return 1;
}

/* put(time_s, values): a failure shows when the writer is closed. */
static int put(lua_State *L) {
  lunars_sink *sink = check_writer(L, 1);
  lunars_time time = check_time(L, 2);
  const matrix *row = check_matrix(L, 3);
  sink->put(sink, time, row->values, row->rows * row->columns);
  return 0;
}

/* close(): true, or nil and why something could not be written. */
static int close_writer(lua_State *L) {
  writer *self = luaL_checkudata(L, 1, WRITER);
  if (self->file.is_open) lunars_table_writer_flush(&self->table);
  if (!lunars_file_close(&self->file) && self->table.error == 0) self->table.error = errno;
  errno = self->table.error;
  return luaL_fileresult(L, errno == 0, NULL);
}

/* json_numbers(list, scale, digits): a JSON array, with null for what is not finite. */
static int json_numbers(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  double scale = luaL_checknumber(L, 2), digits = luaL_checknumber(L, 3);
  luaL_argcheck(L, digits >= 1 && digits <= 15, 3, "out of range");
  luaL_Buffer text;
  luaL_buffinit(L, &text);
  luaL_addchar(&text, '[');
  for (lua_Integer i = 1; i <= (lua_Integer)lua_rawlen(L, 1); i++) {
    lua_rawgeti(L, 1, i);
    double value = lua_tonumber(L, -1) * scale;
    lua_pop(L, 1);
    char number[LUNARS_NUMBER_SIZE + 1] = "null", *end = number + 4;
    int decimals =
        value == 0
            ? 0
            : (int)clamp(digits - 1 - floor(log10(fabs(isfinite(value) ? value : 1))), 0, 15);
    if (isfinite(value)) end = lunars_format_fixed(number, value, decimals);
    if (i > 1) luaL_addchar(&text, ',');
    luaL_addlstring(&text, number, (size_t)(end - number));
  }
  luaL_addchar(&text, ']');
  luaL_pushresult(&text);
  return 1;
}

void open_writer(lua_State *L) {
  static const luaL_Reg methods[] = {{"put", put}, {NULL, NULL}};
  bind_class(L, WRITER, methods, close_writer);
  lua_pushcfunction(L, open_table);
  lua_setfield(L, -2, "open_writer");
  lua_pushcfunction(L, json_numbers);
  lua_setfield(L, -2, "json_numbers");
}
