#include "core/engine/trace.h"

#include <stdlib.h>
#include <string.h>

#include "core/math/random.h"

lunars_trace *lunars_trace_open(int count, bool scattered) {
  lunars_trace *trace = calloc(1, sizeof *trace + sizeof(double) * LUNARS_TRACE_ROWS * (count + 1));
  if (!trace) return NULL;
  trace->width = count + 1;
  trace->scattered = scattered;
  trace->stride = 1;
  return trace;
}

static double *row_at(lunars_trace *trace, int row) {
  return &trace->values[(size_t)row * trace->width];
}

static void thin(lunars_trace *trace) {
  int kept = 0;
  trace->stride *= 2;
  for (int row = 0; row < trace->rows; row++) {
    if (trace->keys[row] % trace->stride != 0) continue;
    memmove(row_at(trace, kept), row_at(trace, row), sizeof(double) * trace->width);
    trace->keys[kept++] = trace->keys[row];
  }
  trace->rows = kept;
}

double *lunars_trace_offer(lunars_trace *trace, lunars_time time) {
  if (!trace) return NULL;
  uint64_t key = trace->offered++;
  if (trace->scattered) key = lunars_random_stream(key, "").counter;
  if (key % trace->stride != 0) return NULL;
  while (trace->rows == LUNARS_TRACE_ROWS) thin(trace);
  if (key % trace->stride != 0) return NULL;
  trace->keys[trace->rows] = key;
  double *row = row_at(trace, trace->rows++);
  row[0] = lunars_seconds(time);
  return row + 1;
}
