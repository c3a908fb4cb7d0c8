/* Finds the member that has failed, from the data alone: a failed filter's covariance looks as good
 * as ever.
 *
 * Comparing members shows that something is wrong. Their IMUs are compared directly, which no aid
 * can upset, so a bad sensor that they share is never taken for a bad IMU. Who is wrong is then
 * settled by a majority, or by whose innovations lean. */
#include <string.h>

#include "core/fusion/master.h"
#include "core/math/matrix.h"

enum { NINE = LUNARS_NAVIGATION_ERRORS };

const char *const lunars_verdict_names[LUNARS_VERDICTS] = {
    "isolated", "readmitted", "disputed", "agreed", "sensor_failed", "sensor_recovered"};
const char *const lunars_cause_names[LUNARS_CAUSES] = {"none",    "imu",      "frozen", "silent",
                                                       "invalid", "diverged", "aid",    "solution"};

/* Chi-square limits that chance passes less than once in 1e8 tries, for 3 and 9 degrees. */
static const double IMU_LIMIT = 42, POSE_LIMIT = 60;
/* Once the poses have convicted a member, this much, 1 in 1000 by chance, says it was the IMU. */
static const double IMU_HINT = 16;
/* Each round's share of the mean difference between IMUs: a window of four seconds. */
static const double FELT_SHARE = .125;
/* Strains, in sigmas: that accuse, and by which the accused must lead. */
static const double STRAINED = 5, LEAD = 3;
/* An acceleration (m/s^2) and a turn rate (rad/s) that no vehicle has while another IMU is calm. */
static const double WILD_ACCELERATION = 40, WILD_RATE = 10;
static const lunars_time FROZEN = 2 * LUNARS_SECOND / 5, SILENT = LUNARS_SECOND;
static const lunars_time SETTLING = 5 * LUNARS_SECOND, BETWEEN_RESTARTS = 10 * LUNARS_SECOND;

static lunars_pair *pair_of(lunars_master *master, int i, int j) {
  return i < j ? &master->pairs[i][j] : &master->pairs[j][i];
}

static bool differ(const lunars_pair *pair) { return pair->imus_differ || pair->poses_differ; }

static bool tell(lunars_master *master, lunars_verdict_kind kind, int member, lunars_cause cause) {
  int aid = cause == LUNARS_CAUSE_AID ? master->members[member].strained_aid : -1;
  return master->listener->verdict(master->listener,
                                   &(lunars_verdict){kind, master->time, member, aid, cause});
}

/* The sum of the covariances is too wide for members that share aids, so this errs towards peace.
 */
static bool poses_differ(const lunars_estimate *a, const lunars_estimate *b) {
  double information[NINE * NINE], apart[NINE], pull[NINE], distance = 0;
  lunars_pose_difference(&a->pose, &b->pose, apart);
  for (int i = 0; i < NINE * NINE; i++) information[i] = a->covariance[i] + b->covariance[i];
  if (!lunars_matrix_invert_positive(NINE, information)) return false;
  lunars_matrix_multiply_transposed(NINE, NINE, 1, information, apart, pull);
  lunars_matrix_multiply_transposed(1, NINE, 1, pull, apart, &distance);
  return !(distance < POSE_LIMIT);
}

/* Whether its IMU has run unbroken since the round before. */
static bool has_felt(const lunars_member *member, lunars_time time) {
  return member->now && member->now->has_felt && member->now->gaps == member->last_round.gaps &&
         member->last_round.pose.time == time - LUNARS_ROUND &&
         time - member->restarted > 2 * LUNARS_ROUND + member->lag;
}

static void compare_imus(const lunars_member *a, const lunars_member *b, lunars_pair *pair) {
  double seconds = lunars_seconds(LUNARS_ROUND);
  pair->imu_distance = 0;
  for (int k = 0; k < 2; k++) {
    const lunars_felt *of_a = &a->now->felt[k], *of_b = &b->now->felt[k];
    vec3 apart = vec3_sub(vec3_sub(of_a->integral, a->last_round.felt[k].integral),
                          vec3_sub(of_b->integral, b->last_round.felt[k].integral));
    pair->felt[k] = vec3_mix(pair->felt[k], vec3_scale(apart, 1 / seconds), FELT_SHARE);
    double noise = FELT_SHARE / (2 - FELT_SHARE) * (of_a->density + of_b->density) / seconds;
    double distance = vec3_dot(pair->felt[k], pair->felt[k]) / (noise + of_a->doubt + of_b->doubt);
    pair->imu_distance = isnan(distance) ? INFINITY : fmax(pair->imu_distance, distance);
  }
  pair->imus_differ = pair->imu_distance > IMU_LIMIT;
}

/* True if any two of those in use differ. */
static bool compare_all(lunars_master *master, bool is_round) {
  bool any = false;
  for (int i = 0; i < master->locals; i++)
    for (int j = i + 1; j < master->locals; j++) {
      const lunars_member *a = &master->members[i], *b = &master->members[j];
      lunars_pair *pair = &master->pairs[i][j];
      if (!a->now || !b->now || (!is_round && (a->isolated || b->isolated))) continue;
      pair->poses_differ = poses_differ(a->now, b->now);
      if (is_round && has_felt(a, master->time) && has_felt(b, master->time))
        compare_imus(a, b, pair);
      any |= differ(pair) && !a->isolated && !b->isolated;
    }
  return any;
}

static void find_strain(lunars_member *member, lunars_time time) {
  member->strain = 0;
  for (int aid = 0; member->vitals && aid < member->filter->aid_count; aid++) {
    double strain = lunars_vitals_strain(member->vitals, aid, time);
    if (strain <= member->strain) continue;
    member->strain = strain;
    member->strained_aid = aid;
  }
}

static bool is_frozen(const lunars_member *member) {
  return member->vitals && member->filter->navigator.model->accepts &&
         member->vitals->latest - member->vitals->changed >= FROZEN;
}

/* Where two inertial members take the same aids, only their IMUs can set them apart. */
static bool differs_only_by_imu(const lunars_member *one, const lunars_member *other) {
  if (!one->now->has_felt || !other->now->has_felt) return false;
  for (int aid = 0; aid < one->filter->aid_count; aid++)
    if (lunars_member_aid_on(other, one->filter->aids[aid].source) < 0) return false;
  return true;
}

/* Two others that agree, and both differ from it. Two that lean on a bad aid are no majority. */
static lunars_cause outvoted(lunars_master *master, int i) {
  for (int j = 0; j < master->locals; j++)
    for (int k = j + 1; k < master->locals; k++) {
      const lunars_member *a = &master->members[j], *b = &master->members[k];
      if (j == i || k == i || !lunars_member_is_usable(a) || !lunars_member_is_usable(b) ||
          differ(&master->pairs[j][k]))
        continue;
      const lunars_pair *with_a = pair_of(master, i, j), *with_b = pair_of(master, i, k);
      if (with_a->imus_differ && with_b->imus_differ) return LUNARS_CAUSE_IMU;
      if (with_a->poses_differ && with_b->poses_differ && fmax(a->strain, b->strain) < STRAINED &&
          !master->suspected)
        return differs_only_by_imu(&master->members[i], a) || with_a->imu_distance > IMU_HINT
                   ? LUNARS_CAUSE_IMU
                   : LUNARS_CAUSE_SOLUTION;
    }
  return LUNARS_NO_CAUSE;
}

static lunars_cause accuse(lunars_master *master, int i, int j) {
  const lunars_member *one = &master->members[i], *other = &master->members[j];
  const lunars_pair *pair = pair_of(master, i, j);
  if (!differ(pair)) return LUNARS_NO_CAUSE;
  if (is_frozen(one) && !is_frozen(other)) return LUNARS_CAUSE_FROZEN;
  if (one->strain < STRAINED || one->strain < other->strain + LEAD) return LUNARS_NO_CAUSE;
  if (pair->imus_differ) return LUNARS_CAUSE_IMU;
  /* Of two that share a bad sensor, it is the better one that resists and shows the strain. */
  if (lunars_member_aid_on(other, one->filter->aids[one->strained_aid].source) >= 0)
    return LUNARS_NO_CAUSE;
  return one->now->has_felt && other->now->has_felt ? LUNARS_CAUSE_AID : LUNARS_CAUSE_SOLUTION;
}

static lunars_cause diagnose(lunars_master *master, int i) {
  lunars_member *member = &master->members[i];
  if (member->vitals && member->vitals->diverged) return LUNARS_CAUSE_DIVERGED;
  if (!member->now) {
    if (member->present == -LUNARS_NEVER || master->time - member->present < SILENT + member->lag)
      return LUNARS_NO_CAUSE;
    return member->vitals && member->vitals->spoilt ? LUNARS_CAUSE_INVALID : LUNARS_CAUSE_SILENT;
  }
  for (int j = 0; j < master->locals && master->settings->isolates; j++) {
    bool rival = j != i && lunars_member_is_usable(&master->members[j]);
    lunars_cause cause = rival ? accuse(master, i, j) : LUNARS_NO_CAUSE;
    if (cause) return cause;
  }
  return master->settings->isolates ? outvoted(master, i) : LUNARS_NO_CAUSE;
}

static void restart(lunars_master *master, int i) {
  lunars_member *member = &master->members[i];
  member->wants_restart = true;
  member->stale = false;
  member->restarted = member->well_since = master->time;
  memset(member->vitals->slots, 0, sizeof member->vitals->slots);
  for (int j = 0; j < master->locals; j++) *pair_of(master, i, j) = (lunars_pair){0};
}

/* An isolated INS has lost its way, and would not find it again in any useful time. It is restarted
 * from the master, as often as it fails, and comes back once it has passed every test for long. */
static bool try_again(lunars_master *master, int i) {
  lunars_member *member = &master->members[i];
  bool alone = true, well = member->now && member->strain < STRAINED && !is_frozen(member);
  for (int j = 0; j < master->locals; j++) {
    if (!lunars_member_is_usable(&master->members[j])) continue;
    alone = false;
    well &= !differ(pair_of(master, i, j));
  }
  if (member->vitals) member->vitals->diverged = false;
  if (!well) member->well_since = master->time;
  if (member->present != master->time) return true;
  if (!alone && member->filter && member->filter->navigator.model->sense &&
      (member->stale || (!well && master->time - member->restarted >= BETWEEN_RESTARTS)))
    restart(master, i);
  /* One that only had a gap has widened its sigmas for it, and is better than nothing. */
  bool needed = alone && member->now &&
                (member->cause == LUNARS_CAUSE_SILENT || member->cause == LUNARS_CAUSE_INVALID);
  if (!needed &&
      lunars_seconds(master->time - member->well_since) < master->settings->readmit_after)
    return true;
  member->isolated = false;
  return tell(master, LUNARS_READMITTED, i, LUNARS_NO_CAUSE);
}

static bool isolate(lunars_master *master, int i, lunars_cause cause) {
  lunars_member *member = &master->members[i];
  member->cause = cause;
  member->isolated = member->stale = master->ever_isolated = true;
  member->well_since = master->time;
  master->disputed = false;
  master->disputed_until = -LUNARS_NEVER;
  return tell(master, LUNARS_ISOLATED, i, cause);
}

/* Its motion since the last epoch, as a share of what is wild. */
static double wildness(const lunars_master *master, const lunars_member *member) {
  const lunars_pose *last = &master->estimate.pose, *now = &member->now->pose;
  vec3 was = vec3_sub(vec3_sub(last->velocity, vec3_load(master->offset + LUNARS_VELOCITY)),
                      vec3_load(member->apart + LUNARS_VELOCITY));
  double speeding =
      vec3_norm(vec3_sub(now->velocity, was)) / lunars_seconds(now->time - last->time);
  return fmax(speeding / WILD_ACCELERATION, vec3_norm(now->rate) / WILD_RATE);
}

/* Garbage cannot wait for a round, or for the aids. */
static bool catch_wild(lunars_master *master) {
  for (int i = 0; i < master->locals; i++)
    for (int j = 0; j < master->locals; j++) {
      const lunars_member *one = &master->members[i], *other = &master->members[j];
      if (!lunars_member_is_usable(one) || !lunars_member_is_usable(other) ||
          !(master->used >> i & master->used >> j & 1) || !pair_of(master, i, j)->poses_differ ||
          !one->filter || !one->filter->navigator.model->sense)
        continue;
      if (wildness(master, one) > fmax(1, 4 * wildness(master, other)))
        return isolate(master, i, LUNARS_CAUSE_IMU);
    }
  return true;
}

static bool pass_verdicts(lunars_master *master) {
  for (int i = 0; i < master->locals; i++) find_strain(&master->members[i], master->time);
  for (int i = 0; i < master->locals; i++) {
    lunars_member *member = &master->members[i];
    if (member->isolated) {
      if (!try_again(master, i)) return false;
      continue;
    }
    lunars_cause cause = diagnose(master, i);
    if (cause && !isolate(master, i, cause)) return false;
  }
  return lunars_sensors_watch(master);
}

bool lunars_health_judge(lunars_master *master, bool is_round) {
  if (compare_all(master, is_round)) {
    master->disputed_until = master->time + SETTLING;
    if (master->settings->isolates && !catch_wild(master)) return false;
  }
  if (!is_round) return true;
  if (!pass_verdicts(master)) return false;
  bool disputed = master->time < master->disputed_until;
  if (disputed == master->disputed) return true;
  master->disputed = disputed;
  return tell(master, disputed ? LUNARS_DISPUTED : LUNARS_AGREED, -1, LUNARS_NO_CAUSE);
}
