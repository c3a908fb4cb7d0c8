/* Text tables, a record to a line: CSV, and anything separated by tabs, semicolons or spaces. */
#ifndef LUNARS_FORMATS_TABLE_H
#define LUNARS_FORMATS_TABLE_H

#include "drivers/formats/column.h"
#include "drivers/formats/decoder.h"
#include "drivers/formats/encoder.h"
#include "drivers/transport/transport.h"

enum { LUNARS_MAX_COLUMNS = 512 };

typedef struct {
  lunars_decoder decoder;
  char delimiter; /* a space stands for any run of blanks */
  char point;
  long header_lines;
  int fields, column_count;
  lunars_column columns[LUNARS_MAX_COLUMNS];
  bool unwraps;         /* Times that start again at midnight, or with a GPS week or era, go on. */
  bool plain;           /* Its lines may be of bare numbers only. */
  long shortest_ending; /* the fewest decimals seen in a line's last cell */
  lunars_time previous, wrap;
} lunars_table_decoder;

/* Call once the layout is filled in. */
void lunars_table_decoder_start(lunars_table_decoder *table);

/* Takes the next cell off a line, without its quotes and padding. False when there is none. */
bool lunars_table_cell(lunars_text *line, char delimiter, lunars_text *cell);

typedef enum {
  LUNARS_STYLE_FIXED,
  LUNARS_STYLE_SIGNIFICANT,
  LUNARS_STYLE_BEARING, /* fixed, and never 360 */
  LUNARS_STYLE_SIGMA    /* fixed, and never 0 */
} lunars_cell_style;

typedef struct {
  int index; /* into the row that is put */
  double scale;
  lunars_cell_style style;
  int digits;
  double otherwise; /* what an encoder is given where the row has nothing */
  /* Filled in at the start: what is less is raised, and what is more is 0; see `count_alike`. */
  double least, most;
  int alike;
} lunars_output_column;

enum { LUNARS_WRITER_BUFFER = 1 << 16 };

/* Writes CSV: the time, then the columns. NaN is an empty cell. With an encoder, the columns are
 * the fields of a report, and it writes what the encoder makes of that. */
typedef struct {
  lunars_sink sink;
  lunars_transport *transport;
  lunars_encoder *encoder; /* or null */
  int error;               /* errno of the first failure */
  int column_count;
  lunars_output_column columns[LUNARS_MAX_COLUMNS];
  double cells[LUNARS_MAX_COLUMNS + LUNARS_CELL_BATCH];
  size_t used;
  char buffer[LUNARS_WRITER_BUFFER];
} lunars_table_writer;

/* Call once the columns are filled in. */
void lunars_table_writer_start(lunars_table_writer *writer, lunars_transport *transport,
                               lunars_text header);
bool lunars_table_writer_flush(lunars_table_writer *writer);

#endif
