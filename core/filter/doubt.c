/* Ways to widen the covariance, for a filter that has found itself wrong. */
#include "core/filter/internal.h"

/* Adds the same error to a part of the present pose and of every stalled one. */
void lunars_doubt_pose(lunars_filter *filter, int part, mat3 noise) {
  int offsets[1 + LUNARS_MAX_STALLS] = {part}, count = 1;
  for (int i = 0; i < filter->now.stall_count; i++) {
    offsets[count] = lunars_stall_offset(filter, &filter->now.stalls[i], part);
    count += offsets[count] != 0;
  }
  for (int a = 0; a < count; a++)
    for (int b = 0; b < count; b++)
      for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
          lunars_kalman_add(&filter->kalman, offsets[a] + i, offsets[b] + j,
                            (noise.m[i][j] + noise.m[j][i]) / 2);
}

static void raise_variance(lunars_filter *filter, int index, double least) {
  lunars_kalman_add(&filter->kalman, index, index,
                    fmax(least - lunars_kalman_row(&filter->kalman, index)[index], 0));
}

/* Whatever led the filter astray may lie deeper: double those sigmas, up to their priors. */
void lunars_doubt_imu(lunars_filter *filter) {
  lunars_kalman *kalman = &filter->kalman;
  mat3 attitude = mat3_load(kalman->covariance, kalman->capacity, LUNARS_ATTITUDE, LUNARS_ATTITUDE);
  if (attitude.m[0][0] + attitude.m[1][1] + attitude.m[2][2] < square(10 * LUNARS_DEGREE))
    lunars_doubt_pose(filter, LUNARS_ATTITUDE, mat3_scale(attitude, 3));
  for (int b = 0; b < filter->settings->block_count; b++) {
    const lunars_block *block = &filter->settings->blocks[b];
    for (int k = 0; k < block->size && block->offset < filter->settings->navigator.states; k++) {
      int index = block->offset + k;
      raise_variance(filter, index,
                     fmin(4 * lunars_kalman_row(kalman, index)[index], square(block->sigma[k])));
    }
  }
}

/* The aid's own states may have soaked up the error, and are what keeps it out now. */
void lunars_doubt_states(lunars_filter *filter, const lunars_aid *aid) {
  for (int b = 0; b < filter->settings->block_count; b++) {
    const lunars_block *block = &filter->settings->blocks[b];
    for (int i = 0; i < aid->states; i++) {
      int index = aid->state_index[i], k = index - block->offset;
      if (k < 0 || k >= block->size) continue;
      raise_variance(filter, index,
                     square(block->sigma[k]) +
                         square(filter->now.values[index] - block->initial[k]));
    }
  }
}

/* Doubles the velocity's sigmas, up to their prior. */
void lunars_doubt_velocity(lunars_filter *filter) {
  mat3 velocity = mat3_load(filter->kalman.covariance, filter->kalman.capacity, LUNARS_VELOCITY,
                            LUNARS_VELOCITY);
  double mean = (velocity.m[0][0] + velocity.m[1][1] + velocity.m[2][2]) / 3;
  double room = fmin(square(filter->settings->initial.velocity_sigma) / mean, 4) - 1;
  if (room > 0) lunars_doubt_pose(filter, LUNARS_VELOCITY, mat3_scale(velocity, room));
}
