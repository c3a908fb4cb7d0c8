/* The engine: takes records from the sources in order of arrival, and runs a filter on them. */
#ifndef LUNARS_ENGINE_ENGINE_H
#define LUNARS_ENGINE_ENGINE_H

#include "core/engine/timeline.h"
#include "core/engine/trace.h"
#include "core/navigator/imu_check.h"

enum { LUNARS_MAX_INPUTS = 48, LUNARS_AHEAD = 8 };

typedef enum {
  LUNARS_FAULT_GAP,       /* in the navigator's records; `amount` seconds */
  LUNARS_FAULT_SILENT,    /* none of an aid's records has been used for `amount` seconds */
  LUNARS_FAULT_RESUMED,   /* ... and now one has */
  LUNARS_FAULT_REJECTING, /* an aid's records keep failing the gate */
  LUNARS_FAULT_GAVE_WAY,  /* ... and the filter has moved to them */
  LUNARS_FAULT_TOO_LATE,
  LUNARS_FAULT_HEADING_LOST,
  LUNARS_FAULTS
} lunars_fault_kind;

extern const char *const lunars_fault_names[LUNARS_FAULTS];

typedef struct {
  lunars_fault_kind kind;
  lunars_time time;
  int aid; /* -1 for the navigator */
  double amount;
} lunars_fault;

/* Each is optional, and returns false to stop the run. */
typedef struct lunars_hooks {
  /* For watched inputs. It may change the record, or clear `keep`. */
  bool (*record)(struct lunars_hooks *hooks, int input, lunars_record *record, bool *keep);
  bool (*status)(struct lunars_hooks *hooks, const lunars_status *status);
  bool (*timer)(struct lunars_hooks *hooks, int timer, lunars_time time);
  bool (*fault)(struct lunars_hooks *hooks, const lunars_fault *fault);
} lunars_hooks;

typedef struct {
  lunars_source *source; /* null where the host feeds the records */
  lunars_sink *copy;     /* optional: is given every record */
  int fields;
  uint64_t times; /* bit i: field i is a time, and moves with the stamp */
  lunars_time time_offset;
  bool watched;
} lunars_input_settings;

/* Where solutions go. Both are optional. */
typedef struct {
  lunars_sink *solution, *states;
} lunars_outputs;

typedef struct {
  lunars_filter_settings filter;
  int input_count, navigator_input; /* -1 for a navigator without records of its own */
  lunars_input_settings inputs[LUNARS_MAX_INPUTS];
  int timer_count;
  lunars_time timers[LUNARS_MAX_TIMERS], horizon;
  bool check_units, keep_traces;
  double gyro_bias_sigma; /* for the check of units */
  lunars_outputs outputs;
  lunars_hooks *hooks;
} lunars_engine_settings;

/* How often something went wrong, and on which line first. */
typedef struct {
  long count, first_line;
} lunars_tally;

typedef struct {
  long records;
  lunars_time first, last;
  lunars_tally repeated, backward, stray, incomplete;
  /* A few records are read ahead, or held back from a host, to tell stray stamps from a gap. */
  lunars_record ahead[LUNARS_AHEAD];
  int head, held;
  bool ended, failed;
  lunars_time release, lead;
} lunars_input;

typedef struct {
  lunars_trace *solution; /* the first 18 fields, then the states */
  lunars_trace *used[LUNARS_MAX_AIDS], *gated[LUNARS_MAX_AIDS]; /* see `trace_status` */
} lunars_traces;

typedef struct {
  lunars_timeline_listener listener;
  lunars_solution_sink sink;
  const lunars_engine_settings *settings;
  lunars_filter *filter;
  lunars_timeline timeline;
  lunars_imu_check imu_check;
  lunars_input inputs[LUNARS_MAX_INPUTS];
  lunars_time clock, reach; /* of the latest record released; of the navigator's latest */
  lunars_traces traces;
  long solutions, gaps_told;
  lunars_phase phase_told;
  bool silent[LUNARS_MAX_AIDS];
  lunars_time heard[LUNARS_MAX_AIDS];
  lunars_tally invalid[LUNARS_MAX_AIDS];
  lunars_time next_watch;
} lunars_engine;

/* Null when out of memory. The settings, and all they point to, must outlive the engine. */
lunars_engine *lunars_engine_open(const lunars_engine_settings *settings);
void lunars_engine_close(lunars_engine *engine);

typedef enum { LUNARS_ENGINE_PAUSED, LUNARS_ENGINE_DRAINED, LUNARS_ENGINE_FAILED } lunars_progress;

/* Takes up to `most` records that the sources release by `until`. DRAINED: there are no more such.
 * After FAILED, see `engine->filter->failure`. */
lunars_progress lunars_engine_run(lunars_engine *engine, lunars_time until, long most);

/* Takes one record from the host, as stamped by its sensor. False on failure. */
bool lunars_engine_feed(lunars_engine *engine, int index, const lunars_record *record);

/* There will be no more records: takes those held back, and counts those that cannot be used. */
bool lunars_engine_end(lunars_engine *engine);

/* Smooths what has been run into `outputs`, and into a trace if one is given. */
bool lunars_engine_smooth(lunars_engine *engine, lunars_store *spare, lunars_outputs outputs,
                          lunars_trace *trace);

/* In monitor.c: what the engine keeps and tells of a run. */
bool lunars_monitor_open(lunars_engine *engine);
void lunars_monitor_close(lunars_engine *engine);
bool lunars_monitor_watch(lunars_engine *engine);

#endif
