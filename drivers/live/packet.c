#include "drivers/live/packet.h"

#include <string.h>

#include "drivers/formats/bytes.h"
#include "drivers/formats/checksum.h"

enum { SYNC = 0xE1, TYPE = 1, PORT = 2, FLAGS = 3, SIZE = 4, GUARD = 7, TIME = 8, MAGIC_SIZE = 12 };

static const char MAGIC[] = "LUNARS-REC\r\n";

/* With this, damage is told from a packet without reading on for as long as it claims to be. */
static uint8_t guard_of(const uint8_t *at) {
  return (uint8_t)lunars_checksum(LUNARS_CHECKSUM_CRC8, at, GUARD);
}

void lunars_packet_encode(const lunars_packet *packet, char *out) {
  uint8_t *at = (uint8_t *)out;
  size_t size = lunars_packet_size(packet) - LUNARS_PACKET_FRAMING;
  at[0] = SYNC;
  at[TYPE] = (uint8_t)packet->type;
  at[PORT] = (uint8_t)packet->port;
  at[FLAGS] = (uint8_t)packet->flags;
  bytes_put(at + SIZE, size, 3, LUNARS_LITTLE);
  at[GUARD] = guard_of(at);
  bytes_put(at + TIME, (uint64_t)packet->time, 8, LUNARS_LITTLE);
  if (size > 0) memcpy(at + LUNARS_PACKET_HEADER, packet->bytes.begin, size);
  size += LUNARS_PACKET_HEADER;
  bytes_put(at + size, lunars_checksum(LUNARS_CHECKSUM_CRC32, at, size), 4, LUNARS_LITTLE);
}

lunars_packet lunars_packet_take(lunars_text *bytes) {
  const uint8_t *at = (const uint8_t *)bytes->begin;
  const char *begin = bytes->begin + LUNARS_PACKET_HEADER;
  lunars_packet packet = {(lunars_packet_type)at[TYPE],
                          at[PORT],
                          at[FLAGS],
                          (lunars_time)bytes_unsigned(at + TIME, 8, LUNARS_LITTLE),
                          {begin, begin + bytes_unsigned(at + SIZE, 3, LUNARS_LITTLE)}};
  bytes->begin += lunars_packet_size(&packet);
  return packet;
}

size_t lunars_packet_measure(lunars_text bytes) {
  const uint8_t *at = (const uint8_t *)bytes.begin;
  size_t there = (size_t)(bytes.end - bytes.begin);
  if (there > 0 && at[0] != SYNC) return 0;
  if (there < LUNARS_PACKET_HEADER) return LUNARS_PACKET_HEADER;
  size_t size = LUNARS_PACKET_HEADER + bytes_unsigned(at + SIZE, 3, LUNARS_LITTLE);
  if (at[GUARD] != guard_of(at) || at[PORT] >= LUNARS_MAX_PORTS ||
      size > LUNARS_PACKET_HEADER + LUNARS_LONGEST_PACKET ||
      bytes_unsigned(at + TIME, 8, LUNARS_LITTLE) >
          (uint64_t)lunars_nanoseconds(LUNARS_MAX_SECONDS))
    return 0;
  if (there < size + 4) return size + 4;
  return bytes_unsigned(at + size, 4, LUNARS_LITTLE) ==
                 lunars_checksum(LUNARS_CHECKSUM_CRC32, at, size)
             ? size + 4
             : 0;
}

void lunars_recording_header(char *out) {
  for (int i = 0; i < MAGIC_SIZE; i++) out[i] = MAGIC[i];
  bytes_put((uint8_t *)out + MAGIC_SIZE, LUNARS_RECORDING_VERSION, 4, LUNARS_LITTLE);
}

unsigned lunars_recording_version(const char *header) {
  return memcmp(header, MAGIC, MAGIC_SIZE) == 0
             ? (unsigned)bytes_unsigned((const uint8_t *)header + MAGIC_SIZE, 4, LUNARS_LITTLE)
             : 0;
}
