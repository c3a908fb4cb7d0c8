/* A state block: a few numbers that are estimated, with a prior and dynamics. */
#ifndef LUNARS_STATE_BLOCK_H
#define LUNARS_STATE_BLOCK_H

#include "core/navigator/pose.h"

enum { LUNARS_BLOCK_SIZE = 16, LUNARS_MAX_BLOCKS = 64, LUNARS_NAME_SIZE = 80 };

typedef enum {
  LUNARS_PROCESS_SCALAR,     /* each entry alone: constant, random walk or Gauss-Markov */
  LUNARS_PROCESS_CONTINUOUS, /* x' = F x + w, with w of spectral density Q */
  LUNARS_PROCESS_DISCRETE    /* x <- F x + w, with w of covariance Q, for each step */
} lunars_process;

/* The matrices of one block, size x size and row-major. */
typedef struct {
  double f[LUNARS_BLOCK_SIZE * LUNARS_BLOCK_SIZE], q[LUNARS_BLOCK_SIZE * LUNARS_BLOCK_SIZE];
} lunars_dynamics;

typedef struct lunars_block {
  char name[LUNARS_NAME_SIZE]; /* of its random stream: blocks of one name are one true quantity */
  int offset, size;            /* in the state vector */
  lunars_process process;
  double initial[LUNARS_BLOCK_SIZE], sigma[LUNARS_BLOCK_SIZE];
  /* Scalar processes: decay towards `initial` in 1/s, and noise density in units^2/s. */
  double decay, density[LUNARS_BLOCK_SIZE];
  /* The others: fixed matrices, or a function that gives them and returns false if it fails. */
  lunars_dynamics fixed;
  bool (*dynamics)(const struct lunars_block *block, const lunars_pose *pose, double seconds,
                   lunars_dynamics *out);
  void *context;
} lunars_block;

/* The transition and noise of a step of `seconds` that ends at `pose`. For a scalar process only
 * f[0] and the first `size` entries of q are set. False if the dynamics fail or are not finite. */
bool lunars_block_discretise(const lunars_block *block, const lunars_pose *pose, double seconds,
                             lunars_dynamics *step);

/* Carries the block's `value` through such a step, without noise. */
void lunars_block_advance(const lunars_block *block, const lunars_dynamics *step, double *value);

#endif
