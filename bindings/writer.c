/* A CSV file, as a sink of rows. */
#include <errno.h>

#include "bindings/bindings.h"

static const char WRITER[] = "lunars.writer";

typedef struct {
  lunars_table_writer table;
  lunars_file file;
} writer;

lunars_sink *check_writer(lua_State *L, int index) {
  writer *self = luaL_checkudata(L, index, WRITER);
  luaL_argcheck(L, self->file.is_open, index, "the file is closed");
  return &self->table.sink;
}

/* open_writer({columns}, path, header): a writer, or nil and the reason. */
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
    column->style = (lunars_cell_style)field_choice(L, at, "style", STYLES);
    column->digits =
        field_integer(L, at, "digits", 0, column->style == LUNARS_STYLE_SIGNIFICANT ? 17 : 15, 6);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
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

void open_writer(lua_State *L) {
  static const luaL_Reg methods[] = {{"put", put}, {NULL, NULL}};
  bind_class(L, WRITER, methods, close_writer);
  lua_pushcfunction(L, open_table);
  lua_setfield(L, -2, "open_writer");
}
