/* A map aid's record, one channel at a time: by a plane fit under the Kalman filter, by the
 * particles, or into the profile of a batch. */
#include "core/aids/patch.h"
#include "core/filter/internal.h"

/* The ground around a footprint is judged over at least this many posts. */
static const double AROUND_POSTS = 2;
static const double WIDE_POSTS = 3; /* sigma past which a patch is many places */
/* The least share of the patch that must be mapped: for a plane, and for particles. */
static const double PLANE_MAPPED = .7, PARTICLES_MAPPED = .2;
static const double MOST_REPEATS = 1e4;
/* A particle may be this many times its share of the cloud's variance from the truth, and stays so
 * for about this many readings. */
static const double GAP_PARTICLES = 10, GAP_REPEATS = 8;

typedef struct {
  lunars_filter *filter;
  lunars_measurement *measurement;
  const lunars_aid *aid;
  int channel;
  double value, noise;
  double pose_map[LUNARS_POSE_ERRORS * LUNARS_NAVIGATOR_STATES];
  lunars_footprint footprint;
  double *across[2], *direct; /* rows over the state */
  double place[3];            /* the covariance of the footprint's place: aa, ab, bb */
  lunars_patch patch, around;
  double spacing, map_variance;
  double trust; /* the share of the relief that is not the map's own noise */
} looking;

static bool fill_row(looking *with, const lunars_gradient *gradient, double *row) {
  lunars_prediction prediction;
  prediction.gradient[0][0] = *gradient;
  return lunars_fill_row(with->filter, with->aid, &with->measurement->when, with->pose_map,
                         &prediction, 0, row);
}

/* How many readings share an error of the map that hangs together over `length` metres: this one,
 * those just before it, and as many to come. */
static double repeats(const looking *with, double length, double most) {
  const lunars_search *search = with->filter->search;
  vec3 here = vec3_sub(with->footprint.point, with->filter->now.corrected);
  double sum = 1, oldest = INFINITY;
  int count = 0;
  for (long i = search->steps - 1; i >= 0 && i >= search->steps - LUNARS_TRAIL; i--) {
    if (search->trail[i % LUNARS_TRAIL].grid != with->aid->map.grid) continue;
    vec3 apart = vec3_sub(search->trail[i % LUNARS_TRAIL].point, here);
    oldest = vec3_dot(apart, apart) / square(length);
    sum += oldest < 1 ? 2 * (1 - sqrt(oldest)) : 0;
    count++;
  }
  /* The trail may not reach as far back as the error does. */
  return oldest < 1 ? fmax(sum, fmin(count / sqrt(oldest), most)) : sum;
}

static void find_place(looking *with) {
  const lunars_kalman *kalman = &with->filter->kalman;
  double *spread = with->direct + kalman->capacity;
  lunars_kalman_spread(kalman, with->across[0], spread);
  with->place[0] = lunars_kalman_variance(kalman, with->across[0]);
  with->place[2] = lunars_kalman_variance(kalman, with->across[1]);
  with->place[1] = 0;
  for (int i = 0; i < kalman->size; i++) with->place[1] += spread[i] * with->across[1][i];
}

static lunars_patch fit(const looking *with, double scale, double least) {
  const double covariance[3] = {scale * with->place[0] + square(least), scale * with->place[1],
                                scale * with->place[2] + square(least)};
  return lunars_patch_fit(with->aid->map.grid, &with->footprint.look, covariance,
                          LUNARS_PATCH_POINTS);
}

/* Looks the ground over. */
static lunars_reason survey(looking *with, const lunars_record *record) {
  lunars_filter *filter = with->filter;
  const lunars_aid *aid = with->aid;
  lunars_moments *when = &with->measurement->when;
  lunars_navigator_pose_map(&filter->now.navigator, filter->now.values, with->pose_map);
  lunars_gather_moments(filter, with->measurement->status->aid, record, when);
  if (!aid->model->footprint(aid, record, when->at, with->channel, with->value, &with->footprint) ||
      !fill_row(with, &with->footprint.across[0], with->across[0]) ||
      !fill_row(with, &with->footprint.across[1], with->across[1]) ||
      !fill_row(with, &with->footprint.direct, with->direct))
    return LUNARS_SINGULAR;
  find_place(with);
  with->spacing = lunars_grid_sample(aid->map.grid, with->footprint.point).spacing;
  if (isnan(with->spacing)) with->spacing = aid->map.correlation / 2;
  bool bound = filter->settings->search.bound;
  with->patch = fit(with, bound ? 0 : 1, 1e-3 * with->spacing);
  double around = fmax(AROUND_POSTS * with->spacing, aid->map.correlation);
  bool wide = !bound && fmin(with->place[0], with->place[2]) > 4 * square(around);
  with->around = wide ? with->patch : fit(with, bound ? 0 : 1, around);
  if (isnan(with->around.value)) with->around = with->patch;
  bool forgiving = filter->kalman.particles || filter->search->acquiring;
  if (isnan(with->patch.value) ||
      with->patch.mapped < (forgiving ? PARTICLES_MAPPED : PLANE_MAPPED))
    return LUNARS_OFF_MAP;
  lunars_gradient gradient = lunars_footprint_gradient(&with->footprint, with->around.slopes);
  with->map_variance = square(lunars_footprint_sigma(aid, &with->footprint, &gradient));
  with->trust =
      with->map_variance > 0 && !bound ? fmax(1 - with->map_variance / with->around.relief, 0) : 1;
  return LUNARS_USED;
}

/* Relief that is no more than the map's noise is not believed: it is drawn in towards the mean. */
static double believed(const looking *with, double value) {
  return with->trust == 1 ? value : with->around.value + with->trust * (value - with->around.value);
}

static double shared_map_variance(const looking *with) {
  double most = fmin(MOST_REPEATS, 2. * (double)with->filter->search->steps);
  return with->map_variance > 0
             ? with->map_variance * (repeats(with, with->aid->map.correlation, most) - 1)
             : 0;
}

static lunars_gradient plane_gradient(const looking *with) {
  double share = with->trust * with->patch.real;
  const double slopes[2] = {share * with->patch.slopes[0], share * with->patch.slopes[1]};
  return lunars_footprint_gradient(&with->footprint, slopes);
}

/* What the plane leaves out counts as noise, and as the same noise for as long as the patch is much
 * the same ground. */
static lunars_particle_verdict by_plane(looking *with) {
  lunars_filter *filter = with->filter;
  lunars_measurement *measurement = with->measurement;
  lunars_gradient gradient = plane_gradient(with);
  double *h = measurement->h[with->channel] = with->direct;
  double residual =
      square(with->trust) * (with->patch.residual + (1 - with->patch.mapped) * with->around.relief);
  fill_row(with, &gradient, h);
  lunars_particle_verdict verdict = {.innovation = with->value - believed(with, with->patch.value)};
  double noise = with->noise + with->map_variance;
  verdict.variance = lunars_kalman_variance(&filter->kalman, h) + noise + residual;
  verdict.surprise = square(verdict.innovation) / verdict.variance;
  verdict.used = verdict.surprise <= square(measurement->tuning->gate);
  double width = 2 * sqrt(with->place[0] + with->place[2]);
  measurement->noise[with->channel] =
      noise + shared_map_variance(with) + residual * repeats(with, width + 1e-9, MOST_REPEATS);
  return verdict;
}

/* No particle is exactly at the true place, and the nearest must not be dropped for that. What the
 * ground changes by between neighbours counts as noise, as it does between the nodes of a batch. */
static double grain(const looking *with) {
  double noise = with->noise + with->map_variance, least = square(1e-3 * with->spacing);
  if (with->patch.residual < noise / 10) return 0;
  const double covariance[3] = {with->place[0] + least, with->place[1], with->place[2] + least};
  double scale = sqrt(GAP_PARTICLES / with->filter->kalman.particles->count);
  return square(with->trust) * GAP_REPEATS *
         lunars_patch_grain(with->aid->map.grid, &with->footprint.look, covariance, &with->patch,
                            scale);
}

static lunars_particle_verdict by_particles(looking *with, lunars_map_reading *told) {
  lunars_filter *filter = with->filter;
  lunars_particles *particles = filter->kalman.particles;
  int count = particles->count;
  double *a = filter->many, *b = a + count, *values = b + count;
  lunars_particles_settle(&filter->kalman);
  for (int k = 0; k < 2; k++) lunars_particles_draw(&filter->kalman, with->across[k]);
  lunars_particles_project(particles, with->across[0], a);
  lunars_particles_project(particles, with->across[1], b);
  lunars_look_sweep(with->aid->map.grid, &with->footprint.look, count, a, b, values);
  for (int i = 0; i < count; i++) values[i] = with->value - believed(with, values[i]);
  lunars_particle_measurement measurement = {
      .h = with->direct,
      .values = values,
      .noise = with->noise + with->map_variance,
      .repeated = shared_map_variance(with) + grain(with),
      .gate = with->measurement->tuning->gate,
      .unknown_value = with->value - with->around.value,
      .unknown_variance = square(with->trust) * with->around.relief +
                          lunars_kalman_variance(&filter->kalman, with->direct)};
  lunars_particle_verdict verdict = lunars_particles_weigh(particles, &measurement);
  lunars_cloud_conclude(filter, with->pose_map,
                        square(with->trust) * with->patch.residual / measurement.noise);
  told->lumpy |= particles->now.lumpiness > LUNARS_LUMPY;
  return verdict;
}

static void gather(looking *with) {
  const lunars_footprint *footprint = &with->footprint;
  lunars_sounding sounding = {
      .aid = with->measurement->status->aid,
      .channel = with->channel,
      .time = lunars_filter_time(with->filter),
      .look = footprint->look,
      .across = {vec3_load(footprint->across[0].pose), vec3_load(footprint->across[1].pose)},
      .direct = vec3_load(footprint->direct.pose),
      .value = with->value,
      .variance = (with->noise + with->map_variance + shared_map_variance(with)) /
                  fmax(square(with->trust), 1e-6),
      .offset_sigma = sqrt(lunars_kalman_variance(&with->filter->kalman, with->direct))};
  lunars_profile_add(with->filter, &sounding, with->pose_map);
}

static lunars_reason apply(looking *with, lunars_map_reading *told) {
  lunars_filter *filter = with->filter;
  lunars_measurement *measurement = with->measurement;
  bool has_particles =
      filter->kalman.particles && with->trust > 0; /* Without relief it is linear. */
  lunars_particle_verdict verdict = has_particles ? by_particles(with, told) : by_plane(with);
  if (isnan(verdict.innovation)) {
    lunars_filter_feed_back(filter, with->pose_map);
    return LUNARS_OFF_MAP;
  }
  int c = with->channel;
  lunars_status *status = measurement->status;
  status->channel[c].reason = verdict.used ? LUNARS_USED : LUNARS_GATED;
  status->channel[c].innovation = verdict.innovation;
  status->channel[c].variance = verdict.variance;
  status->channel[c].ratio = verdict.innovation / sqrt(verdict.variance);
  status->channel[c].weight = verdict.used;
  told->surprise = verdict.surprise;
  told->falls_short = with->footprint.look.casts && status->channel[c].ratio < -3;

  lunars_prediction prediction;
  prediction.gradient[0][0] = plane_gradient(with);
  measurement->sensitivity[c] = lunars_sensitivity_of(&measurement->when, &prediction, 0);
  if (verdict.used && !has_particles) lunars_update_channel(filter, measurement, c);
  if (verdict.used || has_particles) lunars_update_finish(filter, with->pose_map, measurement);
  return status->channel[c].reason;
}

static lunars_reason take_channel(looking *with, const lunars_record *record) {
  lunars_filter *filter = with->filter;
  lunars_search *search = filter->search;
  lunars_reason reason = survey(with, record);
  lunars_map_reading told = {.mapped = reason == LUNARS_USED, .surprise = NAN};
  if (reason == LUNARS_SINGULAR) return reason;
  search->spacing = with->spacing;
  if (reason == LUNARS_USED) {
    vec3 point = vec3_sub(with->footprint.point, filter->now.corrected);
    told.signal = square(with->trust) * with->around.relief / (with->noise + with->map_variance);
    /* No plane describes the patch, and that matters. */
    told.lumpy = with->patch.residual > with->patch.relief / 4 &&
                 (square(with->trust) * with->patch.residual > with->noise + with->map_variance ||
                  with->place[0] + with->place[2] > 2 * square(WIDE_POSTS * with->spacing));
    if (told.signal > LUNARS_FAINT && lunars_profile_wanted(filter)) {
      gather(with);
      reason = LUNARS_ACQUIRING;
    } else {
      reason = apply(with, &told);
    }
    search->trail[search->steps % LUNARS_TRAIL].grid = with->aid->map.grid;
    search->trail[search->steps++ % LUNARS_TRAIL].point = point;
  }
  lunars_lock_hear(filter, with->measurement, &told);
  return reason;
}

lunars_reason lunars_map_update(lunars_filter *filter, const lunars_record *record,
                                const lunars_reading *reading, lunars_measurement *measurement) {
  const lunars_aid *aid = measurement->aid;
  size_t row = (size_t)filter->kalman.capacity;
  lunars_reason outcome = LUNARS_NO_READING;
  lunars_gather_moments(filter, measurement->status->aid, record, &measurement->when);
  if (!lunars_check_gradient(filter, record, measurement)) return LUNARS_INVALID;
  for (int c = 0; c < aid->channels; c++) {
    if (isnan(reading->value[c])) continue;
    looking with = {.filter = filter,
                    .measurement = measurement,
                    .aid = aid,
                    .channel = c,
                    .value = reading->value[c],
                    .noise = square(reading->sigma[c] * measurement->tuning->sigma_scale),
                    .across = {filter->rows, filter->rows + row},
                    .direct = filter->rows + 2 * row};
    lunars_reason reason = measurement->status->channel[c].reason = take_channel(&with, record);
    if (outcome != LUNARS_USED && (outcome != LUNARS_GATED || reason == LUNARS_USED))
      outcome = reason;
  }
  if (aid->map.grid->failed)
    lunars_filter_fail(filter, LUNARS_FAILED_CALLBACK, measurement->status->aid);
  lunars_gate_note_time(measurement);
  return outcome;
}
