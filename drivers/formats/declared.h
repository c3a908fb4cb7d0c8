/* A format that a script describes: one type of line or binary frame, and where its numbers are. */
#ifndef LUNARS_FORMATS_DECLARED_H
#define LUNARS_FORMATS_DECLARED_H

#include "drivers/formats/column.h"
#include "drivers/formats/instrument.h"

enum { LUNARS_MARKER_SIZE = 33 };

typedef enum { LUNARS_UNSIGNED, LUNARS_SIGNED, LUNARS_REAL } lunars_number_type;

typedef struct {
  lunars_column column;
  int at; /* a cell of a line, or a byte of a frame; from 0 */
  lunars_number_type type;
  int size; /* in bytes: from 1 to 8, and for a real number 4 or 8 */
  /* A frame is used only if this has the text, unless that is empty, and the number, unless NaN. */
  char text[LUNARS_MARKER_SIZE];
  double equals;
} lunars_declared_field;

typedef struct {
  lunars_instrument instrument;
  lunars_format format;
  bool binary;
  char marker[LUNARS_MARKER_SIZE]; /* what opens a frame */
  int marker_size;
  char separator;
  lunars_byte_order order;
  int length;                         /* of a binary frame, or what to add to its length field */
  lunars_declared_field length_field; /* whose size is 0 if there is none */
  lunars_checksum_type checksum;
  int checksum_from;
  lunars_time wrap; /* the period of its time, or 0 */
  int field_count;
  lunars_declared_field fields[LUNARS_MAX_CELLS];
} lunars_declared;

/* Call once the description is filled in. Its reports are of kind LUNARS_REPORT_DECLARED. */
void lunars_declared_start(lunars_declared *declared, lunars_instrument_settings settings);

#endif
