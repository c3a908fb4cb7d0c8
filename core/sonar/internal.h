/* What the stages of the RPC estimator share. Delays are in samples here. At a lag of L, element
 * j + L of the first ping is paired with element j of the second. */
#ifndef LUNARS_SONAR_INTERNAL_H
#define LUNARS_SONAR_INTERNAL_H

#include <complex.h>
#include <stdlib.h>

#include "core/math/vector.h"
#include "core/sonar/rpc.h"

/* Samples to each side that an interpolated one is made from. */
enum { LUNARS_ECHO_TAPS = 12 };

/* A range window of several elements. Rows may be read `margin` samples beyond either end. */
typedef struct {
  int rows, length, margin;
  double complex *values;
} lunars_echoes;

static inline double complex *echo_row(const lunars_echoes *echoes, int row) {
  size_t stride = (size_t)echoes->length + 2 * (size_t)echoes->margin;
  return echoes->values + (size_t)row * stride + echoes->margin;
}

static inline double power_of(double complex z) { return square(creal(z)) + square(cimag(z)); }
static inline double complex phasor(double angle) { return cos(angle) + I * sin(angle); }

/* Sums of conj(first) second, and of each one's power. */
typedef struct {
  double complex cross;
  double first, second;
} lunars_products;

static inline double squared_coherence(lunars_products sums) {
  double scale = sums.first * sums.second;
  return scale > 0 ? fmin(power_of(sums.cross) / scale, 1) : 0;
}

/* Where two pings match. Yaw between them turns the phase by `slope` radians from pair to pair. */
typedef struct {
  int lag;
  double delay, slope;
} lunars_match;

/* echoes.c: the sum of conj(a) b. */
double complex lunars_echo_dot(const double complex *a, const double complex *b, int count);

/* Over samples `from` up to `to` of every pair at `lag`, with `slope` taken out. */
lunars_products lunars_echo_products(const lunars_echoes *first, const lunars_echoes *second,
                                     int lag, double slope, int from, int to);

/* out(t) = in(t + delay). Needs |delay| + LUNARS_ECHO_TAPS + 1 <= in->margin. */
void lunars_echo_shift(const lunars_echoes *in, double delay, lunars_echoes *out);

/* Fills out->rows rows with virtual elements at `position`, `position` + 1 and so on, after turning
 * the real ones by `slope` radians an element about the middle of those. */
void lunars_echo_blend(const lunars_echoes *in, double position, double slope, lunars_echoes *out);

/* peak.c: the most significant match on a grid of lags, whole delays within `reach` and all slopes.
 * `cells` gets the number of independent places looked at for each independent delay. */
lunars_match lunars_peak_search(const lunars_echoes *first, const lunars_echoes *second,
                                int least_lag, int most_lag, int reach, double *cells);

/* Moves the delay to the envelope's peak, by less than `cell`, the samples in 1/B. Leaves the
 * second ping, so shifted, in `aligned`. */
void lunars_peak_refine_delay(const lunars_echoes *first, const lunars_echoes *second, double cell,
                              lunars_match *match, lunars_echoes *aligned);

void lunars_peak_refine_slope(const lunars_echoes *first, const lunars_echoes *aligned,
                              lunars_match *match);

/* surge.c: the peak of coherence along the array, in elements. */
typedef struct {
  double lag, sigma;
  double sharpness; /* one over the peak's variance */
} lunars_array_peak;

/* `match` must be at a local maximum over lags. False if the peak is too flat to place. */
bool lunars_surge_fit(const lunars_echoes *first, const lunars_echoes *aligned,
                      const lunars_match *match, double cell, lunars_array_peak *peak);

/* looks.c: how many independent samples the aligned pairs are worth to the phase. Overwrites
 * `aligned` with the part of it that `first` does not explain. */
double lunars_independent_looks(const lunars_echoes *first, lunars_echoes *aligned, double cell);

#endif
