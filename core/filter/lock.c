/* Whether the maps hold the position, and what is done when they have lost it. */
#include "core/filter/internal.h"

const char *const lunars_lock_names[LUNARS_LOCKS] = {
    "none", "tracking", "searching", "featureless", "off_map", "lost", "silent"};

enum {
  MEMORY = 12,
  SETTLED = 3,
  CALM_AFTER_LOSS = 12,
  CALM_FOR_GOOD = 300,
  MOST_ATTEMPTS = 4,
  FAIR_TRIAL = 60
};

/* Each reading adds its squared test ratio, up to the cap and less the allowance, to a sum that
 * never goes below zero. Seven wild readings in a row reach the limit; scattered ones do not. */
static const double CAP = 9, ALLOWANCE = 2.5, LIMIT = 40;
/* A reading that no ground nearby would give is more likely the sensor's fault, and adds only this.
 * A range that falls short is more likely cloud, canopy or fish, and adds nothing: a search would
 * take those for the ground. */
static const double ALIEN_MISFIT = .25;

static bool is_recent(const lunars_filter *filter, int aid) {
  const lunars_map_health *health = &filter->search->health[aid];
  const lunars_aid_health *rhythm = &filter->now.health[aid];
  return health->readings > 0 &&
         (rhythm->intervals == 0 || lunars_seconds(lunars_filter_time(filter) - health->last) <=
                                        8 * fmax(rhythm->usual_interval, 1));
}

static void set_lock(lunars_filter *filter, lunars_lock lock) {
  lunars_search *search = filter->search;
  if (lock == search->lock) return;
  lunars_time now = lunars_filter_time(filter);
  if (search->lock != LUNARS_LOCK_NONE)
    search->seconds[search->lock] += lunars_seconds(now - search->since);
  search->lock = lock;
  search->since = now;
}

/* Gives the level sigma of the position, and its vertical variance. */
static double level_sigma(const lunars_filter *filter, double *vertical) {
  vec3 up = lunars_place_of(filter->now.navigator.position).up;
  mat3 position = mat3_load(filter->kalman.covariance, filter->kalman.capacity, 0, 0);
  *vertical = fabs(vec3_dot(up, mat3_apply(position, up)));
  return sqrt(fabs(position.m[0][0] + position.m[1][1] + position.m[2][2] - *vertical) / 2);
}

static bool is_due_to_widen(const lunars_search *search) {
  return search->attempts == 0 || (search->attempts < MOST_ATTEMPTS && search->tried >= FAIR_TRIAL);
}

double lunars_lock_search_sigma(const lunars_filter *filter) {
  const lunars_search *search = filter->search;
  if (search->attempts > 0) return search->search_sigma * (is_due_to_widen(search) ? 3 : 1);
  if (filter->settings->search.search_sigma > 0) return filter->settings->search.search_sigma;
  vec3 prior = filter->settings->initial.position_sigma;
  double vertical, level = level_sigma(filter, &vertical);
  return fmax(fmax(prior.x, prior.y),
              fmax(5 * search->spacing, fmin(10 * level, level + 20 * search->spacing)));
}

void lunars_lock_lose(lunars_filter *filter, const lunars_aid *aid) {
  lunars_search *search = filter->search;
  const lunars_filter_settings *settings = filter->settings;
  double vertical, level = level_sigma(filter, &vertical);
  search->search_sigma = lunars_lock_search_sigma(filter);
  if (is_due_to_widen(search)) {
    search->attempts++;
    search->tried = 0;
  }
  lunars_doubt_pose(filter, LUNARS_POSITION,
                    lunars_level_covariance(
                        lunars_place_of(filter->now.navigator.position).up,
                        sqrt(fmax(square(search->search_sigma) - square(level), 0)),
                        sqrt(fmax(square(settings->initial.position_sigma.z) - vertical, 0))));
  lunars_doubt_velocity(filter);
  lunars_doubt_imu(filter);
  lunars_doubt_states(filter, aid);
  lunars_kalman_cut(&filter->kalman);
  if (filter->kalman.particles) filter->kalman.particles->now.width = 0;
  for (int i = 0; i < LUNARS_MAX_AIDS; i++) search->health[i].doubt = 0;
  search->losses++;
  search->calm = search->gathered = search->doublings = 0;
  search->acquiring = settings->search.acquisition != LUNARS_ACQUIRE_NONE;
  set_lock(filter, LUNARS_LOCK_LOST);
}

/* While another map with relief still fits, it is the sensor that is wrong. */
static bool is_vouched_for(const lunars_filter *filter, int aid) {
  for (int i = 0; i < filter->settings->aid_count; i++) {
    const lunars_map_health *other = &filter->search->health[i];
    if (i != aid && is_recent(filter, i) && other->doubt < CAP && other->signal > 1 &&
        !other->off_map)
      return true;
  }
  return false;
}

static void weigh_misfit(lunars_filter *filter, lunars_measurement *measurement,
                         const lunars_map_reading *told) {
  lunars_status *status = measurement->status;
  lunars_map_health *health = &filter->search->health[status->aid];
  double wait = measurement->tuning->recover_after;
  if (health->doubt == 0) health->doubted = status->time;
  filter->search->tried++;
  double misfit = told->alien ? ALIEN_MISFIT : fmin(told->surprise, CAP) - ALLOWANCE;
  health->doubt = clamp(health->doubt + misfit, 0, 2 * LIMIT);
  if (health->doubt < CAP && !told->alien && ++filter->search->calm == CALM_FOR_GOOD)
    filter->search->attempts = 0;
  if (health->doubt < LIMIT || wait == 0 || lunars_seconds(status->time - health->doubted) < wait)
    return;
  if (!is_vouched_for(filter, status->aid)) lunars_lock_lose(filter, measurement->aid);
}

/* Moves a running mean, and says whether it is high, with room either way so that it does not
 * flicker. */
static bool follow(double *mean, double value, long readings, bool was_high) {
  *mean += (value - *mean) / (double)(readings < MEMORY ? readings : MEMORY);
  return *mean > (was_high ? .3 : .6);
}

static lunars_lock judge(const lunars_filter *filter) {
  const lunars_search *search = filter->search;
  bool heard = false, mapped = false, featured = false, ambiguous = false, held = false;
  for (int i = 0; i < filter->settings->aid_count; i++) {
    const lunars_map_health *health = &search->health[i];
    if (!is_recent(filter, i)) continue;
    heard = true;
    if (health->off_map) continue;
    mapped = true;
    featured |= !health->featureless;
    ambiguous |= health->ambiguous;
    held |= !health->featureless && !health->ambiguous && health->readings >= SETTLED;
  }
  if (!heard) return search->lock == LUNARS_LOCK_LOST ? LUNARS_LOCK_LOST : LUNARS_LOCK_SILENT;
  if (!mapped) return LUNARS_LOCK_OFF_MAP;
  if (!featured) return LUNARS_LOCK_FEATURELESS;
  if (search->lock == LUNARS_LOCK_LOST && (search->calm < CALM_AFTER_LOSS || search->acquiring))
    return LUNARS_LOCK_LOST;
  return held && !search->acquiring && !(ambiguous && filter->kalman.particles)
             ? LUNARS_LOCK_TRACKING
             : LUNARS_LOCK_SEARCHING;
}

static void note_ground(lunars_map_health *health, const lunars_map_reading *told,
                        lunars_time time) {
  long readings = ++health->readings;
  health->last = time;
  health->off_map = follow(&health->unmapped, !told->mapped, readings, health->off_map);
  if (!told->mapped) return;
  health->ambiguous = follow(&health->lumpy, told->lumpy, readings, health->ambiguous);
  follow(&health->signal, fmin(told->signal, 100 * LUNARS_FAINT), readings, false);
  health->featureless = health->signal < (health->featureless ? 4 * LUNARS_FAINT : LUNARS_FAINT);
}

void lunars_lock_hear(lunars_filter *filter, lunars_measurement *measurement,
                      const lunars_map_reading *told) {
  lunars_map_health *health = &filter->search->health[measurement->status->aid];
  health->obscured =
      (int)clamp(health->obscured + (told->falls_short ? 1 : -1), 0, 2 * LUNARS_OBSCURED);
  if (!told->falls_short && !told->alien) note_ground(health, told, measurement->status->time);
  if (!isnan(told->surprise) && !told->falls_short) weigh_misfit(filter, measurement, told);
  set_lock(filter, judge(filter));
}

void lunars_lock_watch(lunars_filter *filter) {
  if (filter->search->lock != LUNARS_LOCK_NONE) set_lock(filter, judge(filter));
}
