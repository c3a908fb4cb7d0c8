/* A text table in a file, as a source of records. */
#include "bindings/bindings.h"

static const char READER[] = "lunars.reader";

typedef struct {
  lunars_stream stream;
  lunars_file file;
  lunars_table_decoder table;
  lunars_source *source; /* the stream's, unless it has been diverted */
} reader;

static reader *to_reader(lua_State *L) { return luaL_checkudata(L, 1, READER); }

lunars_source *check_reader(lua_State *L, int index, int fields) {
  reader *self = luaL_checkudata(L, index, READER);
  luaL_argcheck(L, self->table.fields == fields, index, "a reader of another kind of record");
  return self->source;
}

void divert_reader(lua_State *L, int index, lunars_source *source) {
  reader *self = luaL_checkudata(L, index, READER);
  luaL_argcheck(L, self->source == &self->stream.source, index, "it has been diverted already");
  lua_setiuservalue(L, index, 1);
  self->source = source;
}

lunars_clock_fix field_clock_fix(lua_State *L, int index) {
  lunars_clock_fix fix = {field_time(L, index, "epoch", 0), field_number(L, index, "drift", 0)};
  if (!(fabs(fix.drift) <= .1)) luaL_error(L, "'drift' is out of range");
  return fix;
}

static char field_character(lua_State *L, const char *key) {
  char text[2];
  field_text(L, 1, key, text, sizeof text);
  return text[0];
}

static void read_layout(lua_State *L, lunars_table_decoder *table) {
  static const char *const ROLES[] = {"ignored", "field", "time", "week", "arrival", NULL};
  table->delimiter = field_character(L, "delimiter");
  table->point = field_character(L, "point");
  table->header_lines = field_integer(L, 1, "header_lines", 0, 100000, 0);
  table->fields = field_integer(L, 1, "fields", 1, LUNARS_MAX_FIELDS, 0);
  table->column_count = field_table(L, 1, "columns", LUNARS_MAX_COLUMNS);
  for (int i = 0; i < table->column_count; i++) {
    lunars_column *column = &table->columns[i];
    int at = list_table(L, -1, i);
    column->role = (lunars_column_role)field_choice(L, at, "role", ROLES);
    column->field = field_integer(L, at, "field", 1, table->fields, 1) - 1;
    column->scale = field_number(L, at, "scale", 1);
    column->time_exponent = field_integer(L, at, "time_exponent", 0, 9, 9);
    field_text(L, at, "name", column->name, sizeof column->name);
    lua_pop(L, 1);
  }
  lunars_table_decoder_start(table);
}

/* open_reader(layout, path): a reader, or nil and the reason. */
static int open_table(lua_State *L) {
  const char *path = luaL_checkstring(L, 2);
  reader *self = bind_new(L, READER, sizeof *self, 1);
  int result = lua_gettop(L);
  lunars_stream *stream = &self->stream;
  lunars_file_adopt(&self->file, -1);
  stream->transport = &self->file.transport;
  stream->decoder = &self->table.decoder;
  lunars_stream_start(stream);
  self->source = &stream->source;
  stream->clock = field_clock_fix(L, 1);
  read_layout(L, &self->table);
  stream->skip_damage = field_boolean(L, 1, "skip_damage");
  int last = self->table.fields > 2 ? self->table.fields - 2 : 0;
  stream->attitude_field = field_integer(L, 1, "attitude_field", 0, last, 0) - 1;
  stream->local_axes = field_mat3(L, 1, "local_axes");
  stream->body_axes = field_mat3(L, 1, "body_axes");
  if (!lunars_file_open(&self->file, path, false)) return luaL_fileresult(L, 0, path);
  lua_settop(L, result);
  return 1;
}

/* next(): the time, the values, the arrival and the line; nothing at the end or on failure. */
static int next(lua_State *L) {
  lunars_source *source = to_reader(L)->source;
  lunars_record record;
  if (source->next(source, &record) != LUNARS_SOURCE_RECORD) return 0;
  lua_pushnumber(L, lunars_seconds(record.time));
  push_numbers(L, record.value, record.count);
  lua_pushnumber(L, lunars_seconds(record.arrival));
  lua_pushinteger(L, record.line);
  return 4;
}

/* scan(): reads to the end, and gives the count of records and their earliest and latest time. */
static int scan(lua_State *L) {
  lunars_source *source = to_reader(L)->source;
  lunars_record record;
  lunars_time first = LUNARS_NEVER, last = -LUNARS_NEVER;
  lua_Integer count = 0;
  for (; source->next(source, &record) == LUNARS_SOURCE_RECORD; count++) {
    if (record.time < first) first = record.time;
    if (record.time > last) last = record.time;
  }
  lua_pushinteger(L, count);
  if (count == 0) return 1;
  lua_pushnumber(L, lunars_seconds(first));
  lua_pushnumber(L, lunars_seconds(last));
  return 3;
}

static int status(lua_State *L) {
  const lunars_stream *stream = &to_reader(L)->stream;
  lua_newtable(L);
  set_integer(L, "bytes", stream->consumed);
  set_integer(L, "skipped", stream->skipped);
  set_boolean(L, "failed", stream->failed);
  set_integer(L, "line", stream->problem_line);
  set_text(L, "problem", stream->problem);
  return 1;
}

static int close_reader(lua_State *L) {
  lunars_file_close(&to_reader(L)->file);
  return 0;
}

/* split_line(line, delimiter): the cells, as the decoder would see them. */
static int split_line(lua_State *L) {
  size_t length = 0;
  const char *text = luaL_checklstring(L, 1, &length);
  char delimiter = luaL_checkstring(L, 2)[0];
  lunars_text line = {text, text + length}, cell;
  lua_newtable(L);
  for (int i = 1; lunars_table_cell(&line, delimiter, &cell); i++) {
    lua_pushlstring(L, cell.begin, (size_t)(cell.end - cell.begin));
    lua_rawseti(L, -2, i);
  }
  return 1;
}

void open_reader(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"next", next}, {"scan", scan}, {"status", status}, {NULL, NULL}};
  static const luaL_Reg functions[] = {
      {"open_reader", open_table}, {"split_line", split_line}, {NULL, NULL}};
  bind_class(L, READER, methods, close_reader);
  luaL_setfuncs(L, functions, 0);
}
