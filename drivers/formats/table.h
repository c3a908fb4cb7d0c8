/* Text tables, a record to a line: CSV, and anything separated by tabs, semicolons or spaces. */
#ifndef LUNARS_FORMATS_TABLE_H
#define LUNARS_FORMATS_TABLE_H

#include "drivers/formats/decoder.h"
#include "drivers/transport/transport.h"

enum { LUNARS_MAX_COLUMNS = 512, LUNARS_COLUMN_NAME_SIZE = 48 };

typedef enum {
  LUNARS_COLUMN_IGNORED,
  LUNARS_COLUMN_FIELD,
  LUNARS_COLUMN_TIME, /* Several add up: a date and a time of day, or a week and its seconds. */
  LUNARS_COLUMN_WEEK, /* of GPS time */
  LUNARS_COLUMN_ARRIVAL
} lunars_column_role;

typedef struct {
  lunars_column_role role;
  int field;
  double scale;      /* to SI, sign included */
  int time_exponent; /* a time's unit is 10^this nanoseconds */
  char name[LUNARS_COLUMN_NAME_SIZE];
} lunars_column;

typedef struct {
  lunars_decoder decoder;
  char delimiter; /* a space stands for any run of blanks */
  char point;
  long header_lines;
  int fields, column_count;
  lunars_column columns[LUNARS_MAX_COLUMNS];
  long shortest_ending; /* the fewest decimals seen in a line's last cell */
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
} lunars_output_column;

enum { LUNARS_WRITER_BUFFER = 1 << 16 };

/* Writes CSV: the time, then the columns. NaN is an empty cell. */
typedef struct {
  lunars_sink sink;
  lunars_transport *transport;
  int error; /* errno of the first failure */
  int column_count;
  lunars_output_column columns[LUNARS_MAX_COLUMNS];
  size_t used;
  char buffer[LUNARS_WRITER_BUFFER];
} lunars_table_writer;

/* Call once the columns are filled in. */
void lunars_table_writer_start(lunars_table_writer *writer, lunars_transport *transport,
                               lunars_text header);
bool lunars_table_writer_flush(lunars_table_writer *writer);

#endif
