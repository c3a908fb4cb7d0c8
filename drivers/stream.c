#include "drivers/stream.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "core/math/rotation.h"

static void note(lunars_stream *stream, long line, const char *problem) {
  stream->problem_line = line;
  (void)snprintf(stream->problem, sizeof stream->problem, "%s", problem);
}

static void fail(lunars_stream *stream, long line, const char *problem) {
  note(stream, line, problem);
  stream->failed = true;
}

static void refill(lunars_stream *stream) {
  size_t left = (size_t)(stream->unread.end - stream->unread.begin);
  if (left == LUNARS_STREAM_BUFFER) {
    fail(stream, stream->decoder->line + 1, "the line is longer than 65535 bytes");
    return;
  }
  memmove(stream->buffer, stream->unread.begin, left);
  long got = stream->transport->read(stream->transport, stream->buffer + left,
                                     LUNARS_STREAM_BUFFER - left);
  if (got < 0) {
    fail(stream, 0, strerror(errno));
    return;
  }
  stream->at_end = got == 0;
  stream->consumed += got;
  stream->unread = (lunars_text){stream->buffer, stream->buffer + left + got};
}

/* A missing angle is taken as zero for the conversion, and stays missing. */
static void convert_attitude(const lunars_stream *stream, double *angles) {
  double known[3];
  for (int i = 0; i < 3; i++) known[i] = isnan(angles[i]) ? 0 : angles[i];
  mat3 foreign = lunars_rotation_from_euler(vec3_load(known));
  mat3 own = mat3_mul(mat3_mul(stream->local_axes, foreign), mat3_transpose(stream->body_axes));
  vec3_store(lunars_rotation_to_euler(own), known);
  for (int i = 0; i < 3; i++)
    if (isfinite(angles[i])) angles[i] = known[i];
}

static lunars_source_result next(lunars_source *source, lunars_record *record) {
  lunars_stream *stream = (lunars_stream *)source;
  lunars_decoder *decoder = stream->decoder;
  while (!stream->failed) {
    lunars_decoded result = decoder->decode(decoder, &stream->unread, stream->at_end, record);
    if (result == LUNARS_DECODED_RECORD) {
      if (stream->attitude_field >= 0)
        convert_attitude(stream, record->value + stream->attitude_field);
      if (stream->clock.drift != 0)
        lunars_record_restamp(record, lunars_clock_fixed(stream->clock, record->time));
      return LUNARS_SOURCE_RECORD;
    }
    if (result == LUNARS_DECODED_NOTHING) {
      if (stream->at_end) return LUNARS_SOURCE_END;
      refill(stream);
    } else if (result == LUNARS_DECODED_DAMAGE && !stream->skip_damage) {
      fail(stream, decoder->line, decoder->problem);
    } else if (stream->skipped++ == 0) {
      note(stream, decoder->line, decoder->problem);
    }
  }
  return LUNARS_SOURCE_FAILED;
}

void lunars_stream_start(lunars_stream *stream) {
  stream->source.next = next;
  stream->unread = (lunars_text){stream->buffer, stream->buffer};
}
