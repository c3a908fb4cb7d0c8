#include <errno.h>

#include "drivers/formats/table.h"

static void emit(lunars_table_writer *writer, const char *bytes, size_t size) {
  if (writer->error == 0 && !writer->transport->write(writer->transport, bytes, size))
    writer->error = errno;
}

bool lunars_table_writer_flush(lunars_table_writer *writer) {
  emit(writer, writer->buffer, writer->used);
  writer->used = 0;
  return writer->error == 0;
}

static char *format_cell(char *out, const lunars_output_column *column, double value) {
  static const double STEPS[] = {1e-0, 1e-1, 1e-2,  1e-3,  1e-4,  1e-5,  1e-6,  1e-7,
                                 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15};
  if (isnan(value)) return out;
  if (column->style == LUNARS_STYLE_SIGNIFICANT)
    return lunars_format_significant(out, value, column->digits);
  double step = STEPS[column->digits];
  if (column->style == LUNARS_STYLE_BEARING && value > 360 - step * .500001) value = 0;
  if (column->style == LUNARS_STYLE_SIGMA && value < step) value = step;
  return lunars_format_fixed(out, value, column->digits);
}

static void encode(lunars_table_writer *writer, lunars_time time, const double *values, int count) {
  lunars_record record;
  lunars_record_clear(&record, LUNARS_MAX_FIELDS, time);
  for (int i = 0; i < writer->column_count && i < LUNARS_MAX_FIELDS; i++) {
    const lunars_output_column *column = &writer->columns[i];
    double value = column->index < count ? values[column->index] * column->scale : NAN;
    record.value[i] = isnan(value) ? column->otherwise : value;
  }
  writer->used += lunars_encode(writer->encoder, &record, writer->buffer + writer->used);
}

static bool put(lunars_sink *sink, lunars_time time, const double *values, int count) {
  lunars_table_writer *writer = (lunars_table_writer *)sink;
  size_t longest = (size_t)(writer->column_count + 1) * (LUNARS_NUMBER_SIZE + 1);
  if (writer->encoder) longest = LUNARS_LONGEST_ENCODING;
  if (writer->used + longest > LUNARS_WRITER_BUFFER && !lunars_table_writer_flush(writer))
    return false;
  if (writer->encoder) {
    encode(writer, time, values, count);
    return writer->error == 0;
  }
  char *out = lunars_format_time(writer->buffer + writer->used, time);
  for (int i = 0; i < writer->column_count; i++) {
    const lunars_output_column *column = &writer->columns[i];
    *out++ = ',';
    if (column->index < count)
      out = format_cell(out, column, values[column->index] * column->scale);
  }
  *out++ = '\n';
  writer->used = (size_t)(out - writer->buffer);
  return writer->error == 0;
}

void lunars_table_writer_start(lunars_table_writer *writer, lunars_transport *transport,
                               lunars_text header) {
  writer->sink = (lunars_sink){put, 1};
  for (int i = 0; i < writer->column_count; i++)
    if (writer->columns[i].index >= writer->sink.reads)
      writer->sink.reads = writer->columns[i].index + 1;
  writer->transport = transport;
  writer->error = 0;
  writer->used = 0;
  emit(writer, header.begin, (size_t)(header.end - header.begin));
}
