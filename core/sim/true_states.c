#include <stdlib.h>
#include <string.h>

#include "core/math/matrix.h"
#include "core/sim/simulation.h"

static double *values_of(const lunars_true_states *states, long step) {
  return &states->history[step % LUNARS_TRUTH_HISTORY * states->simulation->filter->states];
}

bool lunars_true_states_open(lunars_true_states *states, const lunars_simulation *simulation) {
  const lunars_filter_settings *filter = simulation->filter;
  states->simulation = simulation;
  states->steps = 0;
  states->history = malloc(sizeof(double) * LUNARS_TRUTH_HISTORY * filter->states);
  if (!states->history) return false;
  memset(states->history, 0, sizeof(double) * filter->states); /* Each later step is a copy. */
  for (int i = 0; i < filter->block_count; i++) {
    const lunars_block *block = &filter->blocks[i];
    states->streams[i] = lunars_random_stream(simulation->seed, block->name);
    for (int k = 0; k < block->size; k++) {
      double error = block->sigma[k] * lunars_random_normal(&states->streams[i]);
      double given = simulation->truth[block->offset + k];
      states->history[block->offset + k] =
          isnan(given) ? block->initial[k] + (simulation->perfect ? 0 : error) : given;
    }
  }
  return true;
}

void lunars_true_states_close(lunars_true_states *states) {
  free(states->history);
  states->history = NULL;
}

/* Cholesky's factor, a column at a time. A direction with no variance left takes no draw. */
bool lunars_simulate_correlated(int n, double *covariance, lunars_random *stream, double *value) {
  double rounding[LUNARS_BLOCK_SIZE], column[LUNARS_BLOCK_SIZE];
  for (int j = 0; j < n; j++) rounding[j] = 1e-12 * fabs(covariance[j * n + j]);
  for (int j = 0; j < n; j++) {
    double variance = covariance[j * n + j];
    if (!isfinite(variance)) return false;
    if (variance <= rounding[j]) continue;
    double per_sigma = 1 / sqrt(variance), draw = lunars_random_normal(stream);
    for (int i = j; i < n; i++) {
      column[i] = covariance[i * n + j] * per_sigma;
      value[i] += column[i] * draw;
      for (int k = j + 1; k <= i; k++) covariance[i * n + k] -= column[i] * column[k];
    }
  }
  return true;
}

static bool step_block(lunars_true_states *states, int index, lunars_time time, double *values) {
  const lunars_simulation *simulation = states->simulation;
  const lunars_block *block = &simulation->filter->blocks[index];
  double *value = values + block->offset;
  lunars_pose pose = {0};
  lunars_dynamics step;
  if (block->dynamics) pose = lunars_trajectory_pose(&simulation->trajectory, time);
  if (!lunars_block_discretise(block, &pose, lunars_seconds(simulation->filter->step), &step))
    return false;
  lunars_block_advance(block, &step, value);
  if (simulation->perfect) return true;
  if (block->process != LUNARS_PROCESS_SCALAR)
    return lunars_simulate_correlated(block->size, step.q, &states->streams[index], value);
  for (int k = 0; k < block->size; k++)
    if (step.q[k] > 0) value[k] += sqrt(step.q[k]) * lunars_random_normal(&states->streams[index]);
  return true;
}

/* The values hold from one step to the next, so the nearest step is the one to take. */
const double *lunars_true_states_at(lunars_true_states *states, lunars_time time) {
  const lunars_filter_settings *filter = states->simulation->filter;
  lunars_time start = states->simulation->trajectory.start;
  long wanted = time > start ? (long)((time - start + filter->step / 2) / filter->step) : 0;
  for (; states->steps < wanted; states->steps++) {
    double *values = values_of(states, states->steps + 1);
    memcpy(values, values_of(states, states->steps), sizeof *values * filter->states);
    for (int i = 0; i < filter->block_count && !states->failed; i++)
      if (states->wanted[i])
        states->failed = !step_block(states, i, start + (states->steps + 1) * filter->step, values);
  }
  long oldest = states->steps - LUNARS_TRUTH_HISTORY + 1;
  return values_of(states, wanted < oldest ? oldest : wanted);
}

void lunars_true_states_between(lunars_true_states *states, lunars_time time, double *values) {
  const lunars_filter_settings *filter = states->simulation->filter;
  lunars_time elapsed = time - states->simulation->trajectory.start;
  lunars_time past = elapsed > 0 ? elapsed % filter->step : 0;
  memcpy(values, lunars_true_states_at(states, time - past), sizeof *values * filter->states);
  if (past == 0) return;
  const double *next = lunars_true_states_at(states, time - past + filter->step);
  double share = (double)past / (double)filter->step;
  for (int i = 0; i < filter->states; i++) values[i] += share * (next[i] - values[i]);
}

bool lunars_simulation_states(const lunars_simulation *simulation, lunars_time time,
                              double *values) {
  lunars_true_states states = {0};
  for (int i = 0; i < simulation->filter->block_count; i++) states.wanted[i] = true;
  if (!lunars_true_states_open(&states, simulation)) return false;
  lunars_time end =
      simulation->trajectory.start + lunars_nanoseconds(simulation->trajectory.seconds);
  memcpy(values, lunars_true_states_at(&states, time < end ? time : end),
         sizeof *values * simulation->filter->states);
  lunars_true_states_close(&states);
  return !states.failed;
}
