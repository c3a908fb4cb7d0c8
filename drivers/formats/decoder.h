/* A decoder turns bytes into records. It is fed, and never knows where the bytes came from. */
#ifndef LUNARS_FORMATS_DECODER_H
#define LUNARS_FORMATS_DECODER_H

#include "drivers/formats/calendar.h"
#include "drivers/formats/number.h"

enum { LUNARS_MESSAGE_SIZE = 256 };

typedef enum {
  LUNARS_DECODED_RECORD,
  LUNARS_DECODED_NOTHING, /* It needs more bytes. */
  LUNARS_DECODED_DAMAGE,  /* `problem` says what; decoding can go on */
  LUNARS_DECODED_TORN     /* the same, for a last frame that was cut short */
} lunars_decoded;

typedef struct lunars_decoder {
  /* Takes what it uses off the front of `bytes`; the caller offers the rest again with more. */
  lunars_decoded (*decode)(struct lunars_decoder *decoder, lunars_text *bytes, bool at_end,
                           lunars_record *record);
  lunars_time arrival; /* of the newest bytes, or LUNARS_NO_TIME; the caller sets it */
  long line;           /* or, where there are no lines, the byte; counted from 1 */
  char problem[LUNARS_MESSAGE_SIZE];
} lunars_decoder;

#endif
