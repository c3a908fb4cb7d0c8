/* What an instrument's decoder has found, as Lua values. */
#include "bindings/bindings.h"

static const char *const CLOCKS[] = {"utc",     "device",   "logger", "counter",
                                     "arrival", "borrowed", "rate",   "none"};

/* The kind's number, the time, its clock, the values, the label and the arrival. */
int push_report(lua_State *L, const lunars_report *report) {
  lua_pushinteger(L, report->kind + 1);
  lua_pushnumber(L, lunars_seconds(report->record.time));
  lua_pushstring(L, CLOCKS[report->clock]);
  push_numbers(L, report->record.value, report->record.count);
  lua_pushstring(L, report->label);
  lua_pushnumber(L, lunars_seconds(report->record.arrival));
  return 6;
}

void set_frame_counts(lua_State *L, const lunars_instrument *instrument) {
  const lunars_frame_counts *counts = &instrument->counts;
  set_integer(L, "frames", counts->frames);
  set_integer(L, "unused", counts->unused);
  set_integer(L, "bad_checksums", counts->bad_checksums);
  set_integer(L, "malformed", counts->malformed);
  set_integer(L, "skipped_bytes", counts->skipped_bytes);
  set_integer(L, "read_bytes", counts->read_bytes);
  if (instrument->found_start != LUNARS_NO_TIME) set_time(L, "start", instrument->found_start);
  if (instrument->found_sampling > 0) set_number(L, "sampling", instrument->found_sampling);
}

enum { MOST_LABELS = 16 };

typedef struct {
  long count, clocks[LUNARS_CLOCK_NONE + 1];
  double least[LUNARS_MAX_FIELDS], most[LUNARS_MAX_FIELDS];
  int label_count;
  char labels[MOST_LABELS][LUNARS_LABEL_SIZE];
} tally;

static void add(tally *kind, const lunars_report *report) {
  for (int i = 0; i < LUNARS_MAX_FIELDS; i++) {
    double value = report->record.value[i];
    if (kind->count == 0 || value < kind->least[i] || isnan(kind->least[i])) kind->least[i] = value;
    if (kind->count == 0 || value > kind->most[i] || isnan(kind->most[i])) kind->most[i] = value;
  }
  kind->count++;
  kind->clocks[report->clock]++;
  int known = 0;
  while (known < kind->label_count && strcmp(kind->labels[known], report->label) != 0) known++;
  if (*report->label && known == kind->label_count && known < MOST_LABELS)
    memcpy(kind->labels[kind->label_count++], report->label, LUNARS_LABEL_SIZE);
}

static void push_tally(lua_State *L, const tally *kind) {
  lua_newtable(L);
  set_integer(L, "count", kind->count);
  push_numbers(L, kind->least, LUNARS_MAX_FIELDS);
  lua_setfield(L, -2, "least");
  push_numbers(L, kind->most, LUNARS_MAX_FIELDS);
  lua_setfield(L, -2, "most");
  lua_newtable(L);
  for (int i = 0; i <= LUNARS_CLOCK_NONE; i++)
    if (kind->clocks[i] > 0) set_integer(L, CLOCKS[i], kind->clocks[i]);
  lua_setfield(L, -2, "clocks");
  lua_newtable(L);
  for (int i = 0; i < kind->label_count; i++) {
    lua_pushstring(L, kind->labels[i]);
    lua_rawseti(L, -2, i + 1);
  }
  lua_setfield(L, -2, "labels");
}

/* By each kind's number: its count, each field's least and most, its clocks and its labels. */
void push_survey(lua_State *L, lunars_source *source, const lunars_instrument *instrument) {
  tally kinds[LUNARS_REPORT_KINDS] = {0};
  lunars_record record;
  while (source->next(source, &record) == LUNARS_SOURCE_RECORD)
    add(&kinds[instrument->last.kind], &instrument->last);
  lua_newtable(L);
  for (int i = 0; i < LUNARS_REPORT_KINDS; i++) {
    if (kinds[i].count == 0) continue;
    push_tally(L, &kinds[i]);
    lua_rawseti(L, -2, i + 1);
  }
}
