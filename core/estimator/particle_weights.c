/* Weights: normalising them, judging the cloud's shape, and resampling. */
#include <cblas.h>
#include <string.h>

#include "core/estimator/particles.h"
#include "core/math/many.h"

enum { BINS = 24, MOST_JUDGED = 2000 };
static const double BIN = .4; /* sigmas */

void lunars_particles_normalise(lunars_particles *particles) {
  double *logs = particles->log_weights, *weights = particles->weights;
  double most = -INFINITY;
  for (int i = 0; i < particles->count; i++) most = logs[i] > most ? logs[i] : most;
  for (int i = 0; i < particles->count; i++) weights[i] = logs[i] -= most;
  lunars_many_exp(particles->count, weights);
  cblas_dscal(particles->count, 1 / cblas_dasum(particles->count, weights, 1), weights, 1);
}

static int bin_of(double sigmas) {
  double place = sigmas / BIN + BINS / 2.;
  return place >= BINS ? BINS - 1 : place > 0 ? (int)place : 0;
}

double lunars_lumpiness(int count, const double *a, const double *b, const double *weights) {
  double mean[2] = {0}, aa = 0, ab = 0, bb = 0, squares = 0, total = 1e-300;
  int stride = (count - 1) / MOST_JUDGED + 1;
  for (int i = 0; i < count; i += stride) {
    total += weights[i];
    mean[0] += weights[i] * a[i];
    mean[1] += weights[i] * b[i];
    squares += square(weights[i]);
  }
  double share = 1 / total;
  for (int k = 0; k < 2; k++) mean[k] *= share;
  for (int i = 0; i < count; i += stride) {
    aa += weights[i] * share * square(a[i] - mean[0]);
    ab += weights[i] * share * (a[i] - mean[0]) * (b[i] - mean[1]);
    bb += weights[i] * share * square(b[i] - mean[1]);
  }
  double rest = bb - ab * ab / aa;
  if (!(aa > 0 && rest > 1e-9 * bb)) return 0;
  double bins[BINS * BINS] = {0}, per_a = 1 / sqrt(aa), lean = ab / aa, per_b = 1 / sqrt(rest);
  for (int i = 0; i < count; i += stride)
    bins[bin_of((a[i] - mean[0]) * per_a) * BINS + bin_of((b[i] - mean[1] - lean * (a[i] - mean[0])) * per_b)] += weights[i] * share;
  /* Each bin in use makes a sample's entropy look smaller than it is (Miller, 1955). */
  double entropy = 2 * log(BIN);
  for (int i = 0; i < BINS * BINS; i++)
    if (bins[i] > 0) entropy += fmin(bins[i], squares * square(share) / 2) - bins[i] * log(bins[i]);
  return fmax(log(2 * LUNARS_PI) + 1 - entropy, 0);
}

void lunars_particles_resample(lunars_particles *particles, const double *mean,
                               const double *covariance, double share) {
  const int count = particles->count, n = particles->now.width;
  double *parents = particles->scratch, mark = lunars_random_uniform(&particles->now.random);
  double passed = particles->weights[0] * count;
  for (int i = 0, parent = 0; i < count; i++) {
    while (passed < mark + i && parent < count - 1) passed += particles->weights[++parent] * count;
    parents[i] = parent;
  }
  double closer = sqrt(1 - share);
  for (int row = 0; row < n; row++) {
    const double *from = &particles->errors[(size_t)row * count];
    double *to = &particles->spare[(size_t)row * count], sum = 0;
    for (int i = 0; i < count; i++) sum += to[i] = from[(int)parents[i]];
    double shift = mean[row] - closer * sum / count;
    for (int i = 0; i < count; i++) to[i] = closer * to[i] + shift;
    for (int j = 0; j < n; j++) lunars_kalman_row(&particles->shared, row)[j] += share * covariance[row * n + j];
  }
  double *old = particles->errors;
  particles->errors = particles->spare;
  particles->spare = old;
  memset(particles->log_weights, 0, sizeof(double) * count);
}
