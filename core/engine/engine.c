#include "core/engine/engine.h"

#include <stdlib.h>

/* A longer hole in the navigator's records is a clock fault or another mission, not a gap. */
static const double LONGEST_GAP_S = 3600, LONGEST_WAIT_FOR_FIRST_S = 60;
/* A record is handed over at most this long before its time, for the sake of its stalls. */
static const lunars_time LONGEST_LEAD = 600 * LUNARS_SECOND;
static const lunars_time LEAP = 2 * LUNARS_SECOND;

lunars_engine *lunars_engine_open(const lunars_engine_settings *settings) {
  lunars_engine *engine = calloc(1, sizeof *engine);
  if (!engine) return NULL;
  const lunars_navigator_settings *navigator = &settings->filter.navigator;
  int input = settings->navigator_input;
  engine->settings = settings;
  engine->clock = engine->reach = engine->next_watch = -LUNARS_NEVER;
  engine->imu_check = (lunars_imu_check){.mount = navigator->mount,
                                         .interval = navigator->interval,
                                         .gyro_bias_sigma = settings->gyro_bias_sigma};
  engine->filter = lunars_filter_open(&settings->filter, &engine->sink);
  if (engine->filter && lunars_monitor_open(engine) &&
      lunars_timeline_open(&engine->timeline, engine->filter, &engine->listener, settings->horizon,
                           input < 0 ? 0 : settings->inputs[input].fields, settings->timers,
                           settings->timer_count))
    return engine;
  lunars_engine_close(engine);
  return NULL;
}

void lunars_engine_close(lunars_engine *engine) {
  if (!engine) return;
  lunars_timeline_close(&engine->timeline);
  lunars_monitor_close(engine);
  lunars_filter_close(engine->filter);
  free(engine);
}

static bool running(const lunars_engine *engine) {
  return engine->filter->failure.kind == LUNARS_FINE;
}

static void fail(lunars_engine *engine, lunars_failure_kind kind, const lunars_record *record,
                 double amount) {
  if (running(engine))
    engine->filter->failure = (lunars_failure){kind, record->time, 0, record->line, amount};
}

static void tally(lunars_tally *faults, const lunars_record *record) {
  if (faults->count++ == 0) faults->first_line = record->line;
}

static lunars_time shifted(lunars_time time, lunars_time offset) {
  lunars_time limit = lunars_nanoseconds(LUNARS_MAX_SECONDS), sum = time + offset;
  return sum > limit ? limit : sum < -limit ? -limit : sum;
}

static void shift(lunars_record *record, const lunars_input_settings *from, lunars_time offset) {
  lunars_record_shift_fields(record, from->times, offset);
  bool prompt = record->arrival <= record->time;
  record->time = shifted(record->time, offset);
  if (prompt || record->arrival < record->time) record->arrival = record->time;
}

static void navigate(lunars_engine *engine, const lunars_record *record) {
  const lunars_filter_settings *filter = &engine->settings->filter;
  bool first = engine->reach == -LUNARS_NEVER;
  bool from_initial = first && filter->initial.has_time && !filter->navigator.model->own_pose;
  lunars_time previous = from_initial ? filter->initial.time : first ? record->time : engine->reach;
  double seconds = lunars_seconds(record->time - previous);
  double longest =
      fmax(first ? LONGEST_WAIT_FOR_FIRST_S : LONGEST_GAP_S, 20 * filter->navigator.interval);
  bool skipped = filter->initial.has_time && record->time <= filter->initial.time;
  if (seconds > longest && !skipped) {
    fail(engine, LUNARS_FAILED_GAP, record, seconds);
  } else if (engine->settings->check_units && !first &&
             !lunars_imu_check_add(&engine->imu_check, record, seconds)) {
    fail(engine, LUNARS_FAILED_UNITS, record, 0);
  } else {
    engine->reach = record->time;
    lunars_timeline_navigate(&engine->timeline, record);
    if (running(engine) && !lunars_monitor_watch(engine))
      fail(engine, LUNARS_FAILED_CALLBACK, record, 0);
  }
}

/* A navigator without records of its own moves on whenever any record shows that time has. */
static void keep_pace(lunars_engine *engine) {
  if (engine->settings->navigator_input >= 0 || engine->clock <= engine->reach) return;
  lunars_record pace;
  lunars_record_clear(&pace, 0, engine->clock);
  navigate(engine, &pace);
}

static void take(lunars_engine *engine, int index, lunars_record *record) {
  const lunars_engine_settings *settings = engine->settings;
  const lunars_input_settings *from = &settings->inputs[index];
  lunars_input *input = &engine->inputs[index];
  bool keep = true;
  if (from->watched && !settings->hooks->record(settings->hooks, index, record, &keep))
    fail(engine, LUNARS_FAILED_CALLBACK, record, 0);
  if (!keep || !running(engine)) return;

  bool onward = input->records == 0 || record->time > input->last;
  if (input->records++ == 0) input->first = record->time;
  if (onward) input->last = record->time;
  if (index == settings->navigator_input) {
    if (!settings->filter.navigator.model->accepts(record))
      tally(&input->incomplete, record);
    else if (record->time <= engine->reach)
      tally(record->time == engine->reach ? &input->repeated : &input->backward, record);
    else
      navigate(engine, record);
  } else if (record->time < input->last && record->arrival == record->time) {
    tally(&input->backward, record);
  }
  for (int i = 0; i < settings->filter.aid_count && running(engine); i++) {
    if (settings->filter.aids[i].source != index) continue;
    lunars_record own = *record;
    shift(&own, from, settings->filter.aids[i].time_offset);
    lunars_timeline_measure(&engine->timeline, i, &own);
  }
}

static lunars_record *ahead(lunars_input *input, int place) {
  return &input->ahead[(input->head + place) % LUNARS_AHEAD];
}

static void drop_head(lunars_input *input) {
  input->head = (input->head + 1) % LUNARS_AHEAD;
  input->held--;
}

/* A stamp that leaps ahead of those after it would make them all look late. */
static bool is_stray(lunars_engine *engine, int index) {
  lunars_input *input = &engine->inputs[index];
  lunars_time allowed = index == engine->settings->navigator_input ? 0 : engine->settings->horizon;
  if (input->records == 0) allowed = lunars_nanoseconds(LONGEST_WAIT_FOR_FIRST_S);
  for (int place = 1; place < input->held; place++) {
    lunars_time next = ahead(input, place)->arrival;
    /* One further on may be a stray itself, backwards: past the next, only a real leap counts. */
    bool leaps = place == 1 || (input->records > 0 && ahead(input, 0)->arrival - next > LEAP);
    if (leaps && ahead(input, 0)->arrival - next > allowed &&
        (input->records == 0 || next > input->last))
      return true;
  }
  return false;
}

static bool drop_stray(lunars_engine *engine, int index) {
  lunars_input *input = &engine->inputs[index];
  if (!is_stray(engine, index)) return false;
  tally(&input->stray, ahead(input, 0));
  drop_head(input);
  return true;
}

/* A host's record that would carry the navigator far ahead waits for a few more to bear it out. */
static void take_fed(lunars_engine *engine, int index, bool all) {
  lunars_input *input = &engine->inputs[index];
  int navigator = engine->settings->navigator_input;
  double usual = fmin(engine->settings->filter.navigator.interval, 1e6);
  while (input->held > 0 && running(engine)) {
    if (drop_stray(engine, index)) continue;
    lunars_record *record = ahead(input, 0);
    bool leaps = (navigator < 0 || navigator == index) && engine->reach > -LUNARS_NEVER &&
                 record->time - engine->reach > LEAP &&
                 lunars_seconds(record->time - engine->reach) > 20 * usual;
    if (leaps && !all && input->held < LUNARS_AHEAD / 2) return;
    take(engine, index, record);
    if (record->time > engine->clock) engine->clock = record->time;
    drop_head(input);
    if (running(engine)) keep_pace(engine);
  }
}

bool lunars_engine_feed(lunars_engine *engine, int index, const lunars_record *record) {
  const lunars_input_settings *from = &engine->settings->inputs[index];
  lunars_input *input = &engine->inputs[index];
  if (!running(engine) || from->source) return running(engine);
  lunars_record *fed = ahead(input, input->held++);
  *fed = *record;
  shift(fed, from, from->time_offset);
  take_fed(engine, index, false);
  return running(engine);
}

bool lunars_engine_end(lunars_engine *engine) {
  for (int i = 0; i < engine->settings->input_count; i++)
    if (!engine->settings->inputs[i].source) take_fed(engine, i, true);
  lunars_timeline_abandon(&engine->timeline);
  return running(engine);
}

static void read_ahead(lunars_engine *engine, int index) {
  const lunars_input_settings *from = &engine->settings->inputs[index];
  lunars_input *input = &engine->inputs[index];
  while (input->held < LUNARS_AHEAD && !input->ended) {
    lunars_record *record = ahead(input, input->held);
    lunars_source_result result = from->source->next(from->source, record);
    input->ended = result != LUNARS_SOURCE_RECORD;
    input->failed = result == LUNARS_SOURCE_FAILED;
    if (input->ended) break;
    if (from->copy) {
      double row[LUNARS_MAX_FIELDS + 1] = {lunars_seconds(record->arrival)};
      for (int i = 0; i < record->count; i++) row[i + 1] = record->value[i];
      input->ended = input->failed =
          !from->copy->put(from->copy, record->time, row, record->count + 1);
    }
    shift(record, from, from->time_offset);
    input->held++;
  }
  if (input->failed) fail(engine, LUNARS_FAILED_CALLBACK, ahead(input, 0), 0);
}

/* A record that was not late is handed over early enough for its stalls to be taken in passing.
 * Its values still count only from its own time on, so the solution stays causal. */
static void schedule(lunars_engine *engine, int index) {
  const lunars_filter_settings *filter = &engine->settings->filter;
  lunars_input *input = &engine->inputs[index];
  do read_ahead(engine, index);
  while (drop_stray(engine, index));
  if (input->held == 0) return;
  const lunars_record *record = ahead(input, 0);
  input->release = record->arrival;
  if (record->arrival > record->time) return;
  for (int i = 0; i < filter->aid_count; i++) {
    const lunars_aid *aid = &filter->aids[i];
    if (aid->source != index) continue;
    lunars_time times[LUNARS_MAX_EVENTS + 1] = {record->time};
    int events = lunars_aid_events(aid, record, times + 1);
    if (events < 0) fail(engine, LUNARS_FAILED_CALLBACK, record, 0);
    for (int k = 0; k <= events; k++) {
      lunars_time lead = record->time - shifted(times[k], aid->time_offset);
      if (lead > input->lead && lead <= LONGEST_LEAD) input->lead = lead;
    }
  }
  input->release -= input->lead;
}

/* The input whose record is released first, or -1. At a tie the navigator goes last. */
static int next_input(lunars_engine *engine) {
  int best = -1;
  for (int i = 0; i < engine->settings->input_count; i++) {
    lunars_input *input = &engine->inputs[i];
    if (!engine->settings->inputs[i].source) continue;
    if (input->held == 0 && !input->ended) schedule(engine, i);
    if (input->held == 0) continue;
    if (best < 0 || input->release < engine->inputs[best].release ||
        (input->release == engine->inputs[best].release &&
         best == engine->settings->navigator_input))
      best = i;
  }
  return best;
}

lunars_progress lunars_engine_run(lunars_engine *engine, lunars_time until, long most) {
  for (long taken = 0; taken < most && running(engine); taken++) {
    int index = next_input(engine);
    lunars_input *input = &engine->inputs[index < 0 ? 0 : index];
    if (running(engine) && (index < 0 || input->release > engine->clock)) keep_pace(engine);
    if (!running(engine)) break;
    if (index < 0 || input->release > until) return LUNARS_ENGINE_DRAINED;
    lunars_record *record = ahead(input, 0);
    if (record->arrival == record->time && input->release > engine->clock)
      engine->clock = input->release;
    take(engine, index, record);
    drop_head(input);
    if (running(engine)) schedule(engine, index);
  }
  return running(engine) ? LUNARS_ENGINE_PAUSED : LUNARS_ENGINE_FAILED;
}
