/* Turns packets into the records of a mission's sources, on the host's clock. It looks at nothing
 * but the packets, so a recording gives what the ports gave, bit for bit. */
#ifndef LUNARS_LIVE_PUMP_H
#define LUNARS_LIVE_PUMP_H

#include "core/record/host_clock.h"
#include "drivers/formats/instrument.h"
#include "drivers/live/packet.h"
#include "drivers/stream.h"

enum { LUNARS_MAX_TAPS = 48, LUNARS_RECENT = 1 << 18 };

typedef enum { LUNARS_TIMING_MAPPED, LUNARS_TIMING_STAMPS, LUNARS_TIMING_ARRIVAL } lunars_timing;

/* One source's way out of a port. */
typedef struct {
  lunars_stream *stream;
  const lunars_instrument *instrument; /* behind it; null for a table */
  int port, input;                     /* The latter is -1 while its records are not wanted. */
  lunars_timing timing;
  uint64_t times; /* bit i: field i is a time, and moves with the stamp */
  lunars_host_clock clock;
  long records;
  lunars_time last; /* arrival of one */
} lunars_tap;

typedef struct lunars_pump {
  lunars_packets *packets;
  /* Is given each record, unless it is null. False stops the pump. */
  bool (*deliver)(void *context, int input, const lunars_record *record);
  void *context;
  int tap_count;
  lunars_tap *taps[LUNARS_MAX_TAPS];
  lunars_packet packet; /* the last one, with a copy of its bytes */
  char bytes[LUNARS_LONGEST_PACKET];
  /* The latest packets of each port, from which a new source is set up. */
  struct {
    size_t size;
    char bytes[LUNARS_RECENT];
  } recent[LUNARS_MAX_PORTS];
} lunars_pump;

typedef enum {
  LUNARS_PUMP_DRAINED,
  LUNARS_PUMP_PAUSED,
  LUNARS_PUMP_EVENT,
  LUNARS_PUMP_STOPPED
} lunars_pumping;

/* Takes up to `most` packets. It pauses at any that is not bytes: see `packet`. */
lunars_pumping lunars_pump_run(lunars_pump *pump, long most);

/* Runs a new tap over what its port said lately, so that it knows the stream and the clock. */
void lunars_pump_settle(lunars_pump *pump, lunars_tap *tap);

static inline lunars_text lunars_pump_recent(const lunars_pump *pump, int port) {
  return (lunars_text){pump->recent[port].bytes,
                       pump->recent[port].bytes + pump->recent[port].size};
}

#endif
