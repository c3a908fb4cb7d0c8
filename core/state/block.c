#include "core/state/block.h"

#include <string.h>

#include "core/math/matrix.h"

bool lunars_block_discretise(const lunars_block *block, const lunars_pose *pose, double seconds,
                             lunars_dynamics *step) {
  if (block->process == LUNARS_PROCESS_SCALAR) {
    double lost = block->decay > 0 ? -expm1(-block->decay * seconds) : 0;
    double memory = block->decay > 0 ? lost * (2 - lost) / (2 * block->decay) : seconds;
    step->f[0] = 1 - lost;
    for (int i = 0; i < block->size; i++) step->q[i] = block->density[i] * memory;
    return true;
  }
  if (block->process == LUNARS_PROCESS_DISCRETE) return block->dynamics(block, pose, seconds, step);
  lunars_dynamics varying;
  if (block->dynamics && !block->dynamics(block, pose, seconds, &varying)) return false;
  const lunars_dynamics *rates = block->dynamics ? &varying : &block->fixed;
  double work[16 * LUNARS_BLOCK_SIZE * LUNARS_BLOCK_SIZE];
  return lunars_matrix_van_loan(block->size, rates->f, rates->q, seconds, step->f, step->q, work);
}

void lunars_block_advance(const lunars_block *block, const lunars_dynamics *step, double *value) {
  if (block->process == LUNARS_PROCESS_SCALAR) {
    if (block->decay == 0) return;
    for (int i = 0; i < block->size; i++)
      value[i] = block->initial[i] + step->f[0] * (value[i] - block->initial[i]);
    return;
  }
  double next[LUNARS_BLOCK_SIZE];
  lunars_matrix_multiply(block->size, block->size, 1, step->f, value, next);
  memcpy(value, next, sizeof *value * block->size);
}
