/* An encoder turns the record of a report into bytes, and never knows where they go. */
#ifndef LUNARS_FORMATS_ENCODER_H
#define LUNARS_FORMATS_ENCODER_H

#include <stddef.h>

#include "drivers/formats/report.h"

enum { LUNARS_LONGEST_ENCODING = 2048 };

typedef struct lunars_encoder lunars_encoder;

typedef struct {
  const char *name;
  unsigned kinds; /* bit k is set if it takes reports of kind k */
  char *(*write)(const lunars_encoder *encoder, const lunars_record *record, char *out);
} lunars_encoding;

/* Fill in the first four members, and leave the rest zero. */
struct lunars_encoder {
  const lunars_encoding *encoding;
  lunars_report_kind kind;
  bool stamped;  /* A logger's stamp goes in front of each line. */
  bool gps_time; /* The records' times are GPS time, not UTC. */
  long count;    /* of the records before this one */
  lunars_record first, previous;
};

/* The list ends with null. */
extern const lunars_encoding *const lunars_encodings[];

/* Writes at most LUNARS_LONGEST_ENCODING bytes, and says how many. A value that is NaN, or that the
 * format cannot hold, is written as no reading. */
static inline size_t lunars_encode(lunars_encoder *encoder, const lunars_record *record,
                                   char *out) {
  if (encoder->count == 0) encoder->first = encoder->previous = *record;
  char *end = encoder->encoding->write(encoder, record, out);
  encoder->previous = *record;
  encoder->count++;
  return (size_t)(end - out);
}

#endif
