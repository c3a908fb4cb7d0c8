/* A recording that is being read, as userdata. */
#include "drivers/live/recording.h"

#include <string.h>

#include "bindings/live.h"

static const char RECORDING[] = "lunars.recording";

typedef struct {
  lunars_recording recording;
  lunars_file file;
} reader;

lunars_packets *check_packets(lua_State *L, int index) {
  reader *self = luaL_testudata(L, index, RECORDING);
  return self ? &self->recording.packets : &check_hub(L, index)->packets;
}

int push_packet(lua_State *L, const lunars_packet *packet) {
  static const char *const TYPES[LUNARS_PACKET_TYPES] = {"bytes", "port", "up",  "down",
                                                         "tick",  "note", "hole"};
  lua_pushstring(L, TYPES[packet->type]);
  lua_pushinteger(L, packet->port + 1);
  lua_pushnumber(L, lunars_seconds(packet->time));
  lua_pushlstring(L, packet->bytes.begin, lunars_text_size(packet->bytes));
  lua_pushboolean(L, packet->flags & LUNARS_PACKET_DROPPED);
  return 5;
}

/* open_recording(path): a recording, or nil and the reason. */
static int open_file(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  reader *self = bind_new(L, RECORDING, sizeof *self, 0);
  lunars_file_adopt(&self->file, -1);
  if (!lunars_file_open(&self->file, path, false)) return luaL_fileresult(L, 0, path);
  lunars_recording_start(&self->recording, &self->file.transport);
  return 1;
}

/* next_packet(packets): as push_packet, or nothing. */
static int next_packet(lua_State *L) {
  lunars_packets *packets = check_packets(L, 1);
  lunars_packet packet;
  return packets->next(packets, &packet) ? push_packet(L, &packet) : 0;
}

static int status(lua_State *L) {
  const lunars_recording *recording = &((reader *)luaL_checkudata(L, 1, RECORDING))->recording;
  lua_newtable(L);
  set_integer(L, "version", recording->version);
  set_boolean(L, "known", recording->version == LUNARS_RECORDING_VERSION);
  set_integer(L, "bytes", recording->consumed);
  set_integer(L, "damaged_bytes", recording->damaged);
  set_integer(L, "torn_bytes", recording->torn);
  set_text(L, "problem", recording->error ? strerror(recording->error) : NULL);
  return 1;
}

static int close_file(lua_State *L) {
  lunars_file_close(&((reader *)luaL_checkudata(L, 1, RECORDING))->file);
  return 0;
}

void open_recording(lua_State *L) {
  static const luaL_Reg methods[] = {{"status", status}, {NULL, NULL}};
  static const luaL_Reg functions[] = {
      {"open_recording", open_file}, {"next_packet", next_packet}, {NULL, NULL}};
  bind_class(L, RECORDING, methods, close_file);
  luaL_setfuncs(L, functions, 0);
}
