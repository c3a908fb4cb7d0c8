/* A source of records: a transport's bytes through a decoder. */
#ifndef LUNARS_STREAM_H
#define LUNARS_STREAM_H

#include "core/math/vector.h"
#include "drivers/formats/decoder.h"
#include "drivers/transport/transport.h"

enum { LUNARS_STREAM_BUFFER = 1 << 16 }; /* and so the longest line or frame */

typedef struct {
  lunars_source source;
  lunars_transport *transport;
  lunars_decoder *decoder;
  bool skip_damage; /* count damaged frames, and do not fail on them */
  /* Euler angles at `attitude_field`, unless that is -1, are between foreign axes: these turn the
   * foreign local axes into north-east-down, and the foreign body axes into Lunars' own. */
  int attitude_field;
  mat3 local_axes, body_axes;
  lunars_clock_fix clock;

  int64_t consumed;
  long skipped;
  /* Why it failed, or else the first frame it skipped. */
  long problem_line;
  char problem[LUNARS_MESSAGE_SIZE];
  bool failed, at_end;
  lunars_text unread;
  char buffer[LUNARS_STREAM_BUFFER];
} lunars_stream;

/* Call once the members above the counts are filled in, and the rest are zero. */
void lunars_stream_start(lunars_stream *stream);

#endif
