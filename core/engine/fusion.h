/* A master as the engine runs it: joined to its members, to its outputs, and to any master above.
 */
#ifndef LUNARS_ENGINE_FUSION_H
#define LUNARS_ENGINE_FUSION_H

#include "core/engine/unit.h"
#include "core/fusion/master.h"

typedef struct {
  lunars_master_settings master;
  int count;
  /* A unit, or an earlier master. Each belongs to one master at most. */
  struct {
    bool is_master;
    int index;
  } members[LUNARS_MAX_MEMBERS + 1];
  lunars_sink *solution;
} lunars_fusion_settings;

typedef struct lunars_fusion {
  lunars_master_listener listener;
  struct lunars_engine *engine;
  const lunars_fusion_settings *settings;
  int index;
  lunars_seat seat;
  lunars_master master;
  long solutions;
  lunars_trace *trace; /* the first 18 fields */
  /* Each member's pose less the master's, in north-east-down, then its strain. */
  lunars_trace *member_traces[LUNARS_MAX_MEMBERS];
} lunars_fusion;

/* Null when out of memory. Its members must be open. */
lunars_fusion *lunars_fusion_open(struct lunars_engine *engine, int index);
void lunars_fusion_close(lunars_fusion *fusion);

/* Fuses what is due now that records have come up to `reach`, and sees to the restarts and resets
 * that follow. False on failure. */
bool lunars_fusion_run(lunars_fusion *fusion, lunars_time reach);

/* The master's latest estimate. False if it has had none. */
bool lunars_fusion_solution(const lunars_fusion *fusion, lunars_solution *out);

/* If its master has another to go by, restarts a unit that has diverged, and retires one whose
 * records make no sense. */
void lunars_fusion_rescue(lunars_unit *unit);

#endif
