/* The fuzz target of recordings. Random bytes seldom pass a checksum, so sound packets are put
 * among them. It stops if one of those is lost, or if a byte is not accounted for. */
#include "drivers/live/recording.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char file[1 << 18];
static size_t length, position, chunk;

static long read_file(lunars_transport *transport, char *bytes, size_t size) {
  (void)transport;
  size = size < chunk ? size : chunk;
  size = size < length - position ? size : length - position;
  memcpy(bytes, file + position, size);
  position += size;
  return (long)size;
}

/* The input is pieces, each after a byte that gives its size and whether it is a packet's. */
static long compose(const uint8_t *data, const uint8_t *end) {
  long packets = 0;
  lunars_recording_header(file);
  for (length = LUNARS_RECORDING_HEADER; data < end && length + 256 < sizeof file;) {
    unsigned choice = *data++;
    size_t size = choice / 2 < (size_t)(end - data) ? choice / 2 : (size_t)(end - data);
    lunars_packet packet = {choice % LUNARS_PACKET_TYPES,
                            (int)choice % LUNARS_MAX_PORTS,
                            0,
                            choice,
                            {(const char *)data, (const char *)data + size}};
    if (choice & 1)
      lunars_packet_encode(&packet, file + length);
    else
      memcpy(file + length, data, size);
    length += choice & 1 ? lunars_packet_size(&packet) : size;
    packets += choice & 1;
    data += size;
  }
  return packets;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static lunars_recording recording;
  if (size < 1) return 0;
  long packets = compose(data + 1, data + size);
  lunars_transport transport = {.read = read_file};
  position = 0;
  chunk = 1 + (size_t)data[0] * data[0];
  memset(&recording, 0, offsetof(lunars_recording, buffer));
  lunars_recording_start(&recording, &transport);
  size_t counted = LUNARS_RECORDING_HEADER;
  for (lunars_packet packet; recording.packets.next(&recording.packets, &packet); packets--) {
    if (packet.type >= LUNARS_PACKET_TYPES || packet.port >= LUNARS_MAX_PORTS) abort();
    counted += lunars_packet_size(&packet);
  }
  if (packets > 0 || counted + (size_t)(recording.damaged + recording.torn) != length) abort();
  return 0;
}
