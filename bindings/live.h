/* What the bindings of a live run share. */
#ifndef LUNARS_BINDINGS_LIVE_H
#define LUNARS_BINDINGS_LIVE_H

#include "bindings/bindings.h"
#include "drivers/live/hub.h"
#include "drivers/live/pump.h"

/* It outlives its closing, and is then null inside. */
typedef struct {
  lunars_packets packets;
  lunars_hub *hub;
  lunars_recorder *recorder;
  double speed;
  lunars_time arrival; /* of the last packet taken */
  long delays[64];     /* from then until a solution went out, in half octaves of microseconds */
} hub_handle;

hub_handle *check_hub(lua_State *L, int index);
/* Sends a solution, and notes how long after its sample that was. */
void hub_send_solution(hub_handle *hub, int port, lunars_text bytes);

/* The packets of a hub or a recording. They are none once that is closed. */
lunars_packets *check_packets(lua_State *L, int index);
/* Pushes the type's name, the port from 1, the time, the bytes, and whether they were dropped. */
int push_packet(lua_State *L, const lunars_packet *packet);

/* Nothing may change the pump until `pump_finish`, which names the outcome. */
lunars_pump *pump_begin(lua_State *L, int index);
const char *pump_finish(lunars_pump *pump, lunars_pumping outcome);

/* reader.c: the stream of a reader that is fed, and its instrument if it has one. */
lunars_stream *check_fed_reader(lua_State *L, int index, const lunars_instrument **instrument);

#endif
