/* Reads a recording's packets, passing over whatever is torn or damaged. */
#ifndef LUNARS_LIVE_RECORDING_H
#define LUNARS_LIVE_RECORDING_H

#include "drivers/live/packet.h"
#include "drivers/transport/transport.h"

typedef struct {
  lunars_packets packets;
  lunars_transport *transport;
  unsigned version;                /* 0 if it is not a recording */
  int error;                       /* errno of a read that failed */
  int64_t consumed, damaged, torn; /* bytes; the last are the damaged ones at its end */
  bool at_end;
  lunars_text unread;
  char buffer[2 * (LUNARS_LONGEST_PACKET + LUNARS_PACKET_FRAMING)];
} lunars_recording;

/* Reads the header. Packets follow if the version is one that is known. */
void lunars_recording_start(lunars_recording *recording, lunars_transport *transport);

#endif
