/* A state block whose dynamics are matrices from a script. */
#include <string.h>

#include "bindings/run.h"

typedef struct {
  int size;
  const lunars_pose *pose;
  double seconds;
  lunars_dynamics *out;
} request;

static void take_matrices(lua_State *L, int size, lunars_dynamics *out) {
  double *targets[2] = {out->f, out->q};
  for (int i = 0; i < 2; i++) {
    const matrix *given = check_matrix(L, lua_gettop(L) - 1 + i);
    if (given->rows != size || given->columns != size)
      luaL_error(L, "F and Q must be %d by %d", size, size);
    memcpy(targets[i], given->values, sizeof(double) * size * size);
  }
}

/* dynamics(pose, seconds): F and Q. */
static int call_dynamics(lua_State *L) {
  const request *asked = lua_touserdata(L, 1);
  push_pose(L, asked->pose);
  lua_pushnumber(L, asked->seconds);
  lua_call(L, 2, 2);
  take_matrices(L, asked->size, asked->out);
  return 0;
}

static bool dynamics(const lunars_block *block, const lunars_pose *pose, double seconds,
                     lunars_dynamics *out) {
  const script_block *script = block->context;
  return run_protect(script->run, script->dynamics, call_dynamics,
                     &(request){block->size, pose, seconds, out});
}

void run_read_dynamics(run *self, int index, lunars_block *block, script_block *script) {
  lua_State *L = self->L;
  lua_getfield(L, index, "dynamics");
  kept function = run_keep(self);
  if (function || block->process == LUNARS_PROCESS_DISCRETE) {
    *script = (script_block){self, function};
    block->context = script;
    block->dynamics = dynamics;
    return;
  }
  lua_getfield(L, index, "F");
  lua_getfield(L, index, "Q");
  take_matrices(L, block->size, &block->fixed);
  lua_pop(L, 2);
}
