/* Keeps the ports open, and turns all that they say into packets: for the recorder, and for one
 * taker. It has a thread of its own, so whatever the taker does, nothing is missing from the
 * recording.
 *
 * Its clock is UTC as it was at the start, and runs on from there whatever is done to the host's.
 */
#ifndef LUNARS_LIVE_HUB_H
#define LUNARS_LIVE_HUB_H

#include "drivers/live/recorder.h"
#include "drivers/transport/port.h"

enum { LUNARS_MAX_COMMANDS = 32, LUNARS_COMMAND_SIZE = 512 };

typedef struct lunars_hub lunars_hub;

typedef struct {
  double speed;       /* of its clock: 1, but for a rehearsal */
  size_t queue_bytes; /* what may wait for the taker; more is dropped, and counted */
  int alarm;          /* a descriptor on which to say that the taker is stuck, or -1 */
} lunars_hub_settings;

/* What is sent to a port each time it has been opened. */
typedef struct {
  int count;
  struct {
    double wait; /* seconds, before it */
    size_t size;
    char bytes[LUNARS_COMMAND_SIZE];
  } list[LUNARS_MAX_COMMANDS];
} lunars_commands;

typedef struct {
  int64_t received, dropped, unsent; /* bytes */
  bool is_up, has_library;           /* the latter: it is open through libserialport */
} lunars_port_status;

/* The recorder may be null; else it must outlive the hub. Null on failure, with errno set. */
lunars_hub *lunars_hub_open(lunars_hub_settings settings, lunars_recorder *recorder);
void lunars_hub_close(lunars_hub *hub);

/* Gives the port's number, or -1 if there are too many. `about` becomes its first packet. */
int lunars_hub_add(lunars_hub *hub, const lunars_port_settings *settings,
                   const lunars_commands *commands, lunars_text about);
void lunars_hub_remove(lunars_hub *hub, int port);

/* Makes a packet of a note, in its turn among the rest. False if there is no room for it. */
bool lunars_hub_note(lunars_hub *hub, lunars_text note);

/* Sends all of these bytes, or else none. */
void lunars_hub_send(lunars_hub *hub, int port, lunars_text bytes);

lunars_packets *lunars_hub_packets(lunars_hub *hub);
/* It can be read whenever packets have come since they last ran out. */
int lunars_hub_descriptor(const lunars_hub *hub);

lunars_time lunars_hub_now(const lunars_hub *hub);
lunars_port_status lunars_hub_look(lunars_hub *hub, int port);

#endif
