/* Appends packets to a file from a thread of its own, so that a slow or full disk holds nothing up.
 */
#ifndef LUNARS_LIVE_RECORDER_H
#define LUNARS_LIVE_RECORDER_H

#include "drivers/live/packet.h"

typedef struct lunars_recorder lunars_recorder;

typedef struct {
  int error;             /* errno, for as long as it cannot write */
  int64_t written, lost; /* bytes */
} lunars_recorder_status;

/* The file must not exist. If it cannot be made for want of room, it is tried for again. Null on
 * any other failure, with errno set. */
lunars_recorder *lunars_recorder_open(const char *path);

/* Takes an encoded packet. What cannot be written yet is held, up to some megabytes. */
void lunars_recorder_add(lunars_recorder *recorder, lunars_text packet, lunars_time time);

lunars_recorder_status lunars_recorder_look(lunars_recorder *recorder);

/* Writes what it holds. */
lunars_recorder_status lunars_recorder_close(lunars_recorder *recorder);

#endif
