#include "core/calibrate/allan.h"

#include "core/math/matrix.h"

enum { TERMS = 4, FEWEST_CLUSTERS = 9 };

static const double SPACING = 1.33; /* from one tau to the next */
static const double FLICKER = .664;

static double sum_at(const lunars_inertial_log *log, long i, int axis) {
  vec3 sum = log->knots[i].sum[axis / 3];
  return axis % 3 == 0 ? sum.x : axis % 3 == 1 ? sum.y : sum.z;
}

/* Gives the variance, and how many unrelated clusters went into it. */
static double variance_at(const lunars_inertial_log *log, int axis, long length, double *clusters) {
  long stride = length / 8 + 1;
  double sum = 0, count = 0;
  for (long i = 0; i + 2 * length < log->count; i += stride) {
    if (log->knots[i].gaps != log->knots[i + 2 * length].gaps) continue;
    sum += square(sum_at(log, i + 2 * length, axis) - 2 * sum_at(log, i + length, axis) +
                  sum_at(log, i, axis));
    count++;
  }
  *clusters = count * (double)stride / (double)length;
  return sum / count / (2 * square((double)length * log->interval));
}

static double term_at(int term, double tau) {
  const double terms[TERMS] = {3 / square(tau), 1 / tau, square(FLICKER), tau / 3};
  return terms[term];
}

/* Least squares on the terms in `chosen`, with errors as shares of `expected`. Infinite if one
 * comes out negative. */
static double fit_terms(const lunars_allan *curve, const double *weights, const double *expected,
                        int chosen, double *factors) {
  double design[LUNARS_ALLAN_POINTS * TERMS], right[LUNARS_ALLAN_POINTS], cost = 0;
  int count = 0, next = 0;
  for (int k = 0; k < TERMS; k++) count += chosen >> k & 1;
  for (int i = 0; i < curve->count; i++) {
    right[i] = weights[i] * square(curve->deviations[i]) / expected[i];
    for (int k = 0; k < TERMS; k++)
      if (chosen >> k & 1) design[next++] = weights[i] * term_at(k, curve->taus[i]) / expected[i];
  }
  if (!lunars_matrix_solve(curve->count, count, 1, design, right)) return INFINITY;
  next = 0;
  for (int k = 0; k < TERMS; k++) {
    factors[k] = chosen >> k & 1 ? right[next++] : 0;
    if (factors[k] < 0) return INFINITY;
  }
  for (int i = count; i < curve->count; i++) cost += square(right[i]);
  return cost + 2 * count; /* A term has to earn its place. */
}

static void fit(lunars_allan *out, const double *weights) {
  double expected[LUNARS_ALLAN_POINTS], best[TERMS] = {0};
  for (int i = 0; i < out->count; i++) expected[i] = square(out->deviations[i]) + 1e-60;
  for (int round = 0; round < 3; round++) {
    double least = INFINITY, factors[TERMS] = {0};
    for (int chosen = 1; chosen < 1 << TERMS; chosen++) {
      double cost = chosen & 2 ? fit_terms(out, weights, expected, chosen, factors) : INFINITY;
      for (int k = 0; k < TERMS && cost < least; k++) best[k] = factors[k];
      least = fmin(least, cost);
    }
    for (int i = 0; i < out->count; i++) {
      double variance = 1e-60;
      for (int k = 0; k < TERMS; k++) variance += best[k] * term_at(k, out->taus[i]);
      out->fitted[i] = sqrt(variance);
      expected[i] = sqrt(variance * fmax(variance, square(out->deviations[i])));
    }
  }
  out->quantisation = sqrt(best[0]);
  out->white = sqrt(best[1]);
  out->instability = sqrt(best[2]);
  out->walk = sqrt(best[3]);
  /* This walk meets the floor where the white noise does. Where there is no floor, it would just
   * not have shown. */
  double floor = square(FLICKER) * best[2], longest = out->taus[out->count - 1];
  out->covering_walk =
      sqrt(fmax(best[3] + 3 * floor / clamp(best[1] / (floor + 1e-60), out->taus[0], longest),
                best[1] / square(longest)));
}

bool lunars_allan_deviation(const lunars_inertial_log *log, int axis, bool of_rates,
                            lunars_allan *out) {
  double weights[LUNARS_ALLAN_POINTS] = {0}, clusters = 0, seconds = 0,
         scale = of_rates ? log->interval : 1;
  *out = (lunars_allan){.misfit = 1};
  for (long length = 1; out->count < LUNARS_ALLAN_POINTS;
       length = (long)((double)length * SPACING) + 1) {
    double variance = variance_at(log, axis, length, &clusters);
    if (clusters < FEWEST_CLUSTERS - 2) break;
    out->taus[out->count] = (double)length * log->interval;
    out->deviations[out->count] = scale * sqrt(variance);
    /* A variance from n clusters is good to root(2 / n); no real sensor follows the model to better
     * than 10%. */
    weights[out->count++] = 1 / sqrt(2 / clusters + .01);
  }
  if (out->count < 2 * TERMS) return false;
  fit(out, weights);
  for (int i = 0; i < out->count; i++)
    if (weights[i] > 5) out->misfit = fmax(out->misfit, out->deviations[i] / out->fitted[i]);
  for (long i = 1; i < log->count; i++) {
    bool joined = log->knots[i].gaps == log->knots[i - 1].gaps;
    out->mean += joined * (sum_at(log, i, axis) - sum_at(log, i - 1, axis));
    seconds += joined * (log->knots[i].time - log->knots[i - 1].time);
  }
  out->mean *= scale / seconds;
  return true;
}
