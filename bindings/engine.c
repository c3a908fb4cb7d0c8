/* A run of a mission, as userdata. */
#include <stdlib.h>

#include "bindings/run.h"

static const char RUN[] = "lunars.run";

static run *check_open(lua_State *L) {
  run *self = luaL_checkudata(L, 1, RUN);
  if (!self->engine) luaL_error(L, "the run is closed");
  return self;
}

/* For the methods that call the engine, and so may call back. Nothing raises until `leave`. */
static run *enter(lua_State *L) {
  run *self = check_open(L);
  if (self->busy) luaL_error(L, "a mission cannot be stepped or fed from one of its own hooks");
  lua_getiuservalue(L, 1, 1);
  self->L = L;
  self->keep_index = lua_gettop(L);
  self->busy = true;
  return self;
}

/* Returns `result`, or false and the failure. */
static int leave(run *self, bool worked, const char *result) {
  self->busy = false;
  if (worked) {
    lua_pushstring(self->L, result);
    return 1;
  }
  lua_pushboolean(self->L, false);
  push_failure(self->L, self);
  return 2;
}

static int close_run(lua_State *L) {
  run *self = luaL_checkudata(L, 1, RUN);
  if (self->busy) return luaL_error(L, "a mission cannot be closed from one of its own hooks");
  lunars_engine_close(self->engine);
  self->engine = NULL;
  for (int i = 0; i <= LUNARS_MAX_INPUTS; i++) {
    lunars_sensor_close(self->sensors[i]);
    self->sensors[i] = NULL;
  }
  for (int i = 0; i < LUNARS_MAX_AIDS; i++) {
    free(self->aids[i].parameters);
    self->aids[i].parameters = NULL;
  }
  lunars_scratch *scratches[] = {self->journal, self->spare};
  for (int i = 0; i < 2; i++) {
    if (scratches[i]) lunars_scratch_close(scratches[i]);
    free(scratches[i]);
  }
  self->journal = self->spare = NULL;
  lunars_trajectory_close(&self->simulation.trajectory);
  free(self->simulation.trajectory.segments);
  self->simulation.trajectory.segments = NULL;
  return 0;
}

/* open_run(plan) */
static int open_run(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_settop(L, 1);
  run *self = bind_new(L, RUN, sizeof *self, 1);
  lua_newtable(L);
  lua_pushvalue(L, 3);
  lua_setiuservalue(L, 2, 1);
  self->L = L;
  self->keep_index = 3;
  run_read_plan(self, 1);
  run_read_hooks(self, 1);
  run_read_simulation(self, 1);
  self->engine = lunars_engine_open(&self->settings);
  if (!self->engine) return luaL_error(L, "not enough memory");
  lua_settop(L, 2);
  return 1;
}

/* advance(most, until_s): "paused" after that many records, or "drained". */
static int advance(lua_State *L) {
  long most = (long)luaL_checkinteger(L, 2);
  lunars_time until = lua_isnoneornil(L, 3) ? LUNARS_NEVER : check_time(L, 3);
  run *self = enter(L);
  lunars_progress progress = lunars_engine_run(self->engine, until, most);
  return leave(self, progress != LUNARS_ENGINE_FAILED,
               progress == LUNARS_ENGINE_PAUSED ? "paused" : "drained");
}

/* feed({input, time_s, values}) */
static int feed(lua_State *L) {
  const lunars_engine_settings *settings = &check_open(L)->settings;
  int input = field_integer(L, 2, "input", 1, settings->input_count, 0) - 1;
  lunars_record record;
  lunars_record_clear(&record, settings->inputs[input].fields, field_time(L, 2, "time_s", 0));
  field_numbers(L, 2, "values", record.value, record.count);
  run *self = enter(L);
  return leave(self, lunars_engine_feed(self->engine, input, &record), "fed");
}

/* smooth(solution_writer, states_writer): also gives the trace. */
static int smooth(lua_State *L) {
  lunars_outputs outputs = {check_writer(L, 2), lua_isnoneornil(L, 3) ? NULL : check_writer(L, 3)};
  luaL_argcheck(L, check_open(L)->journal, 1, "the run keeps no journal");
  lunars_trace *trace = push_new_trace(L, LUNARS_INS_RESET);
  run *self = enter(L);
  if (leave(self, lunars_engine_smooth(self->engine, &self->spare->store, outputs, trace), "") == 2)
    return 2;
  push_trace(L, trace);
  return 1;
}

/* write_truth(writer): the true trajectory of a simulation. */
static int write_truth(lua_State *L) {
  run *self = check_open(L);
  lunars_sink *sink = check_writer(L, 2);
  luaL_argcheck(L, self->simulated, 1, "the run is not simulated");
  lunars_source *truth = lunars_sensor_source(self->sensors[LUNARS_MAX_INPUTS]);
  lunars_record record;
  while (truth->next(truth, &record) == LUNARS_SOURCE_RECORD)
    if (!sink->put(sink, record.time, record.value, record.count)) break;
  return 0;
}

/* true_states(time_s): a simulation's true values of the blocks. */
static int true_states(lua_State *L) {
  lunars_time time = check_time(L, 2);
  luaL_argcheck(L, check_open(L)->simulated, 1, "the run is not simulated");
  double values[LUNARS_MAX_OWN_STATES];
  run *self = enter(L);
  bool worked = lunars_simulation_states(&self->simulation, time, values);
  if (leave(self, worked, "") == 2) return 2;
  push_numbers(L, values + LUNARS_NAVIGATION_ERRORS,
               self->settings.filter.states - LUNARS_NAVIGATION_ERRORS);
  return 1;
}

/* solution(): the time, the `ins` fields, the states with their sigmas, and whether the heading is
 * known; nothing before the navigator has started. */
static int solution(lua_State *L) {
  const lunars_filter *filter = check_open(L)->engine->filter;
  if (filter->now.phase == LUNARS_WAITING) return 0;
  lunars_solution now;
  lunars_filter_solution(filter, &now);
  lua_pushnumber(L, lunars_seconds(now.time));
  push_numbers(L, now.fields, LUNARS_INS_RESET);
  push_numbers(L, now.states, 2 * now.state_count);
  lua_pushboolean(L, now.heading_known);
  return 4;
}

static int covariance(lua_State *L) {
  int states = check_open(L)->settings.filter.states;
  matrix *result = push_matrix(L, states, states);
  const lunars_kalman *kalman = &check_open(L)->engine->filter->kalman;
  for (int i = 0; i < states; i++)
    for (int j = 0; j < states; j++)
      result->values[i * states + j] = lunars_kalman_row(kalman, i)[j];
  return 1;
}

/* tune(aid, tuning) */
static int tune(lua_State *L) {
  lunars_tuning tuning = read_tuning(L, 3);
  run *self = check_open(L);
  lua_Integer aid = luaL_checkinteger(L, 2);
  luaL_argcheck(L, aid >= 1 && aid <= self->settings.filter.aid_count, 2, "no such aid");
  self->engine->timeline.tuning[aid - 1] = tuning;
  return 0;
}

/* finish(): there will be no more records. */
static int finish(lua_State *L) {
  run *self = enter(L);
  return leave(self, lunars_engine_end(self->engine), "finished");
}

static int statistics(lua_State *L) {
  push_statistics(L, check_open(L)->engine);
  return 1;
}

static int traces(lua_State *L) {
  push_traces(L, check_open(L)->engine);
  return 1;
}

void open_engine(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"advance", advance},         {"feed", feed},         {"smooth", smooth},
      {"write_truth", write_truth}, {"solution", solution}, {"true_states", true_states},
      {"covariance", covariance},   {"tune", tune},         {"finish", finish},
      {"statistics", statistics},   {"traces", traces},     {NULL, NULL}};
  bind_class(L, RUN, methods, close_run);
  lua_pushcfunction(L, open_run);
  lua_setfield(L, -2, "open_run");
}
