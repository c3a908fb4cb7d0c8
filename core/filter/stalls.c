/* Stalled states: frozen copies of the pose whose errors stay in the state vector, correlated with
 * the rest, until the record that needs them has come. */
#include <stdlib.h>
#include <string.h>

#include "core/filter/internal.h"

static const lunars_aid *owner(const lunars_filter *filter, int aid) {
  static const lunars_aid ANCHOR = {.stall_parts = LUNARS_STALL_VELOCITY | LUNARS_STALL_ATTITUDE};
  return aid == LUNARS_ANCHOR ? &ANCHOR : &filter->settings->aids[aid];
}

static bool keeps(const lunars_aid *aid, int part) {
  return part == LUNARS_POSITION || (aid->stall_parts >> (part / 3 - 1) & 1);
}

/* How many states the parts before this one take. */
static int size_before(const lunars_aid *aid, int part) {
  int size = 0;
  for (int earlier = 0; earlier < part; earlier += 3) size += keeps(aid, earlier) ? 3 : 0;
  return size;
}

int lunars_stall_offset(const lunars_filter *filter, const lunars_stall *stall, int part) {
  const lunars_aid *aid = owner(filter, stall->aid);
  return keeps(aid, part) ? stall->offset + size_before(aid, part) : 0;
}

static int find(const lunars_filter *filter, int aid, lunars_time time) {
  int best = -1;
  lunars_time nearest = owner(filter, aid)->stall_tolerance;
  for (int i = 0; i < filter->now.stall_count; i++) {
    const lunars_stall *stall = &filter->now.stalls[i];
    lunars_time apart = llabs(stall->moment.pose.time - time);
    if (stall->aid != aid || apart > nearest) continue;
    nearest = apart;
    best = i;
  }
  return best;
}

const lunars_stall *lunars_stall_find(const lunars_filter *filter, int aid, lunars_time time) {
  int index = find(filter, aid, time);
  return index < 0 ? NULL : &filter->now.stalls[index];
}

static void copy_errors(lunars_filter *filter, const lunars_stall *stall) {
  const lunars_aid *aid = owner(filter, stall->aid);
  int width = filter->settings->navigator.states;
  double pose_map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  lunars_navigator_pose_map(&filter->now.navigator, filter->now.values, pose_map);
  lunars_kalman_grow(&filter->kalman, stall->size);
  for (int part = 0; part < LUNARS_POSE_ERRORS; part += 3)
    if (keeps(aid, part))
      lunars_kalman_transform(&filter->kalman, lunars_stall_offset(filter, stall, part),
                              (lunars_map){3, 0, width, &pose_map[(size_t)part * width]});
  int first = lunars_stall_offset(filter, stall, LUNARS_POSE_ERRORS);
  const double one = 1;
  for (int i = 0; first && i < aid->states; i++)
    if (aid->state_index[i])
      lunars_kalman_transform(&filter->kalman, first + i,
                              (lunars_map){1, aid->state_index[i], 1, &one});
}

void lunars_filter_stall(lunars_filter *filter, int aid_index, lunars_time expires) {
  lunars_filter_state *now = &filter->now;
  const lunars_aid *aid = owner(filter, aid_index);
  if (now->phase == LUNARS_WAITING ||
      lunars_navigator_is_blind(&now->navigator, now->navigator.time))
    return;
  int shared = find(filter, aid_index, lunars_filter_time(filter));
  if (shared >= 0) {
    if (now->stalls[shared].expires < expires) now->stalls[shared].expires = expires;
    return;
  }
  lunars_filter_propagate(filter);
  int size =
      size_before(aid, LUNARS_POSE_ERRORS) + (keeps(aid, LUNARS_POSE_ERRORS) ? aid->states : 0);
  /* With no room the record is counted as not stalled when it comes. */
  if (now->stall_count == LUNARS_MAX_STALLS || filter->kalman.size + size > filter->kalman.capacity)
    return;
  lunars_stall *stall = &now->stalls[now->stall_count++];
  *stall = (lunars_stall){
      aid_index, filter->kalman.size, size, expires, {.pose = lunars_filter_pose(filter)}};
  lunars_aid_gather(aid, now->values, stall->moment.state);
  copy_errors(filter, stall);
}

void lunars_stalls_release(lunars_filter *filter, lunars_time before) {
  lunars_filter_state *now = &filter->now;
  int kept = 0, freed = 0;
  for (int i = 0; i < now->stall_count; i++) {
    lunars_stall *stall = &now->stalls[i];
    stall->offset -= freed;
    if (stall->expires < before) {
      lunars_kalman_remove(&filter->kalman, stall->offset, stall->size);
      freed += stall->size;
    } else if (kept++ != i) {
      now->stalls[kept - 1] = *stall;
    }
  }
  now->stall_count = kept;
}

/* A part that is not stalled is taken to share the present error, so it shares the correction. */
void lunars_stall_move(const lunars_filter *filter, const lunars_stall *stall,
                       const double *state_error, const double *pose_error, lunars_moment *moment) {
  double error[LUNARS_POSE_ERRORS];
  for (int part = 0; part < LUNARS_POSE_ERRORS; part += 3) {
    int offset = lunars_stall_offset(filter, stall, part);
    memcpy(error + part, offset ? state_error + offset : pose_error + part, 3 * sizeof *error);
  }
  lunars_pose_correct(&moment->pose, error, LUNARS_POSE_ERRORS);
  int first = lunars_stall_offset(filter, stall, LUNARS_POSE_ERRORS);
  for (int k = 0; first && k < owner(filter, stall->aid)->states; k++)
    moment->state[k] += state_error[first + k];
}

void lunars_stalls_correct(lunars_filter *filter, const double *pose_error) {
  for (int i = 0; i < filter->now.stall_count; i++)
    lunars_stall_move(filter, &filter->now.stalls[i], filter->kalman.state, pose_error,
                      &filter->now.stalls[i].moment);
}
