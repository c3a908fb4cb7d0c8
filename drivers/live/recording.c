#include "drivers/live/recording.h"

#include <errno.h>
#include <string.h>

enum { READ = 1 << 16 };

static size_t unread(const lunars_recording *self) {
  return (size_t)(self->unread.end - self->unread.begin);
}

/* False if the file ends first. */
static bool gather(lunars_recording *self, size_t size) {
  while (unread(self) < size && !self->at_end) {
    size_t left = unread(self);
    memmove(self->buffer, self->unread.begin, left);
    long got =
        self->transport->read(self->transport, self->buffer + left, size > READ ? size : READ);
    self->error = got < 0 ? errno : self->error;
    self->at_end = got <= 0;
    self->consumed += got > 0 ? got : 0;
    self->unread = (lunars_text){self->buffer, self->buffer + left + (got > 0 ? got : 0)};
  }
  return unread(self) >= size;
}

static bool next(lunars_packets *packets, lunars_packet *packet) {
  lunars_recording *self = (lunars_recording *)packets;
  while (self->version == LUNARS_RECORDING_VERSION && gather(self, 1)) {
    size_t size = lunars_packet_measure(self->unread);
    if (size > unread(self) && gather(self, size)) continue;
    if (size == 0 || size > unread(self)) {
      self->unread.begin++;
      self->torn++;
      continue;
    }
    *packet = lunars_packet_take(&self->unread);
    packet->flags |= self->torn > 0 ? LUNARS_PACKET_AFTER_DROP : 0;
    self->damaged += self->torn;
    self->torn = 0;
    if (packet->type < LUNARS_PACKET_TYPES) return true;
  }
  return false;
}

void lunars_recording_start(lunars_recording *recording, lunars_transport *transport) {
  recording->packets.next = next;
  recording->transport = transport;
  recording->unread = (lunars_text){recording->buffer, recording->buffer};
  if (!gather(recording, LUNARS_RECORDING_HEADER)) return;
  recording->version = lunars_recording_version(recording->unread.begin);
  recording->unread.begin += LUNARS_RECORDING_HEADER;
}
