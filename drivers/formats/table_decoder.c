#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/formats/table.h"

static bool is_blank(char c, char delimiter) {
  return c == ' ' || c == '\r' || (c == '\t' && delimiter != '\t');
}

static lunars_text trim(lunars_text text, char delimiter) {
  while (text.begin < text.end && is_blank(*text.begin, delimiter)) text.begin++;
  while (text.begin < text.end && is_blank(text.end[-1], delimiter)) text.end--;
  return text;
}

bool lunars_table_cell(lunars_text *line, char delimiter, lunars_text *cell) {
  if (!line->begin) return false;
  const char *at = line->begin;
  while (delimiter == ' ' && at < line->end && is_blank(*at, ' ')) at++;
  if (delimiter == ' ' && at == line->end) return false;
  const char *first = at;
  for (bool quoted = false; at < line->end; at++) {
    if (*at == '"') quoted = !quoted;
    if (!quoted && (*at == delimiter || (delimiter == ' ' && *at == '\t'))) break;
  }
  line->begin = at < line->end ? at + 1 : NULL;
  *cell = trim((lunars_text){first, at}, delimiter);
  if (cell->end - cell->begin >= 2 && *cell->begin == '"' && cell->end[-1] == '"')
    *cell = trim((lunars_text){cell->begin + 1, cell->end - 1}, delimiter);
  return true;
}

static bool complain(lunars_table_decoder *table, const lunars_column *column, lunars_text cell,
                     const char *wanted) {
  char shown[41];
  int length = 0;
  for (; length < 40 && cell.begin + length < cell.end; length++) {
    char c = cell.begin[length];
    shown[length] = (char)(c >= ' ' && c <= '~' ? c : '?');
  }
  shown[length] = 0;
  (void)snprintf(table->decoder.problem, LUNARS_MESSAGE_SIZE, "%s is \"%s\", which is not %s",
                 column->name, shown, wanted);
  return false;
}

static bool read_time(lunars_table_decoder *table, const lunars_column *column, lunars_text cell,
                      lunars_time *total) {
  lunars_time time = 0;
  if (!lunars_column_time(column, cell, table->point, &time))
    return complain(table, column, cell,
                    column->role == LUNARS_COLUMN_WEEK ? "a GPS week"
                    : column->role == LUNARS_COLUMN_HHMMSS
                        ? "a time of day as hhmmss"
                        : "a time (a number up to 4.2e9 s, or an ISO date)");
  *total += time;
  return fabs(lunars_seconds(*total)) <= LUNARS_MAX_SECONDS ||
         complain(table, column, cell, "a time within 4.2e9 s");
}

static bool read_cell(lunars_table_decoder *table, const lunars_column *column, lunars_text cell,
                      lunars_record *record) {
  bool empty = cell.begin == cell.end;
  if (column->role == LUNARS_COLUMN_IGNORED) return true;
  if (column->role == LUNARS_COLUMN_ARRIVAL) {
    if (!empty) record->arrival = 0;
    return empty || read_time(table, column, cell, &record->arrival);
  }
  if (column->role != LUNARS_COLUMN_FIELD) return read_time(table, column, cell, &record->time);
  double value = NAN;
  if (!empty && !lunars_parse_number(cell, table->point, &value))
    return complain(table, column, cell, "a number");
  record->value[column->field] = lunars_column_value(column, value);
  return true;
}

/* A last line without its line end may have been cut inside a number, which would still parse. */
static bool looks_cut(lunars_table_decoder *table, lunars_text last_cell, bool ended) {
  const char *point = last_cell.begin;
  while (point < last_cell.end && *point != table->point) point++;
  long decimals = point < last_cell.end             ? last_cell.end - point
                  : last_cell.begin < last_cell.end ? 0
                                                    : -1;
  if (!ended) return table->shortest_ending < LONG_MAX && decimals < table->shortest_ending;
  if (decimals >= 0 && decimals < table->shortest_ending) table->shortest_ending = decimals;
  return false;
}

/* The period of a clock that has just started again, or else 0. */
static lunars_time wrap_between(lunars_time before, lunars_time after) {
  const lunars_time near = 3600 * LUNARS_SECOND, periods[] = {LUNARS_DAY, LUNARS_WEEK};
  for (int i = 0; i < 2; i++)
    if (after >= 0 && after < near && before > periods[i] - near && before <= periods[i])
      return periods[i];
  return llabs(before - after - LUNARS_GPS_ERA) < near ? LUNARS_GPS_ERA : 0;
}

static void unwrap(lunars_table_decoder *table, lunars_record *record) {
  if (table->previous != LUNARS_NO_TIME && !table->wrap)
    table->wrap = wrap_between(table->previous, record->time);
  if (table->wrap) {
    record->time = lunars_time_nearest(record->time, table->previous, table->wrap);
    if (record->arrival != -LUNARS_NEVER)
      record->arrival = lunars_time_nearest(record->arrival, record->time, table->wrap);
  }
  table->previous = record->time;
}

/* The usual line: a time and fields, each a bare number. Reading may run on to `limit`, which is
 * quicker than watching for the line's end. False for any other line. */
static bool read_plain_cells(const lunars_table_decoder *table, lunars_text line, const char *limit,
                             lunars_text *cell, lunars_record *record) {
  const char *at = line.begin, *end = NULL;
  for (int i = 0; i < table->column_count; i++) {
    const lunars_column *column = &table->columns[i];
    if (i > 0 && (end >= line.end || *end != table->delimiter)) return false;
    at = i > 0 ? end + 1 : at;
    double value = 0;
    if (column->role == LUNARS_COLUMN_TIME)
      end = lunars_take_time((lunars_text){at, limit}, table->point, column->time_exponent,
                             &record->time);
    else
      end = lunars_take_number((lunars_text){at, limit}, table->point, &value);
    if (!end) return false;
    if (column->role == LUNARS_COLUMN_FIELD)
      record->value[column->field] = lunars_column_value(column, value);
  }
  *cell = (lunars_text){at, end};
  return end == line.end || (end + 1 == line.end && *end == '\r');
}

static bool may_be_plain(const lunars_table_decoder *table) {
  int times = 0;
  for (int i = 0; i < table->column_count; i++) {
    const lunars_column *column = &table->columns[i];
    if (column->role == LUNARS_COLUMN_TIME && column->scale == 1 && column->offset == 0)
      times++;
    else if (column->role != LUNARS_COLUMN_FIELD && column->role != LUNARS_COLUMN_IGNORED)
      return false;
  }
  return times == 1 && table->delimiter != table->point && strchr(",;\t |", table->delimiter) &&
         strchr(".,", table->point);
}

static bool read_line(lunars_table_decoder *table, lunars_text line, const char *limit,
                      lunars_record *record) {
  lunars_text cell = line;
  bool ended = line.end < limit;
  lunars_record_clear(record, table->fields, 0);
  bool plain = table->plain && read_plain_cells(table, line, limit, &cell, record);
  int count = plain ? table->column_count : 0, filled = count;
  if (!plain) lunars_record_clear(record, table->fields, 0);
  record->arrival = -LUNARS_NEVER;
  record->line = table->decoder.line;
  for (; !plain && lunars_table_cell(&line, table->delimiter, &cell); count++) {
    if (cell.begin < cell.end) filled = count + 1;
    if (count < table->column_count && !read_cell(table, &table->columns[count], cell, record))
      return false;
  }
  if (table->unwraps) unwrap(table, record);
  if (record->arrival < record->time) record->arrival = record->time;
  if (count >= table->column_count && filled <= table->column_count)
    return !looks_cut(table, cell, ended);
  (void)snprintf(table->decoder.problem, LUNARS_MESSAGE_SIZE,
                 "the line has %d cell%s, but the header has %d", count, count == 1 ? "" : "s",
                 table->column_count);
  return false;
}

static bool holds_nothing(lunars_text line, char delimiter) {
  while (line.begin < line.end && (is_blank(*line.begin, ' ') || *line.begin == delimiter))
    line.begin++;
  return line.begin == line.end;
}

static lunars_decoded decode(lunars_decoder *decoder, lunars_text *bytes, bool at_end,
                             lunars_record *record) {
  lunars_table_decoder *table = (lunars_table_decoder *)decoder;
  while (bytes->begin < bytes->end) {
    const char *end = memchr(bytes->begin, '\n', (size_t)(bytes->end - bytes->begin));
    if (!end && !at_end) break;
    lunars_text line = {bytes->begin, end ? end : bytes->end};
    bytes->begin = end ? end + 1 : bytes->end;
    if (decoder->line == 0 && line.end - line.begin >= 3 && !memcmp(line.begin, "\xef\xbb\xbf", 3))
      line.begin += 3; /* a byte-order mark */
    if (++decoder->line <= table->header_lines || holds_nothing(line, table->delimiter) ||
        *line.begin == '#' || *line.begin == '%')
      continue;
    if (read_line(table, line, bytes->end, record)) return LUNARS_DECODED_RECORD;
    if (end) return LUNARS_DECODED_DAMAGE;
    (void)snprintf(decoder->problem, LUNARS_MESSAGE_SIZE, "the last line is cut short");
    return LUNARS_DECODED_TORN;
  }
  return LUNARS_DECODED_NOTHING;
}

void lunars_table_decoder_start(lunars_table_decoder *table) {
  table->decoder = (lunars_decoder){.decode = decode, .arrival = LUNARS_NO_TIME};
  table->plain = may_be_plain(table);
  table->previous = LUNARS_NO_TIME;
  table->shortest_ending = LONG_MAX;
}
