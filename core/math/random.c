#include "core/math/random.h"

#include "core/math/many.h"

/* The SplitMix64 finaliser (Steele, Lea and Flood, 2014). */
static uint64_t scramble(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31);
}

static const uint64_t STRIDE = 0x9e3779b97f4a7c15U;

lunars_random lunars_random_stream(uint64_t seed, const char *name) {
  uint64_t counter = scramble(seed + STRIDE);
  for (; *name; name++) counter = scramble(counter + STRIDE + (unsigned char)*name);
  return (lunars_random){counter};
}

double lunars_random_uniform(lunars_random *random) {
  random->counter += STRIDE;
  return ((double)(scramble(random->counter) >> 12) + .5) * 0x1p-52;
}

double lunars_random_normal(lunars_random *random) {
  double radius = sqrt(-2 * log(lunars_random_uniform(random)));
  return radius * cos(2 * LUNARS_PI * lunars_random_uniform(random));
}

vec3 lunars_random_vec3(lunars_random *random) {
  double draws[3];
  for (int i = 0; i < 3; i++) draws[i] = lunars_random_normal(random);
  return vec3_load(draws);
}

/* Marsaglia's polar method, with both coordinates from one draw. */
void lunars_random_normals(lunars_random *random, int count, double *out) {
  enum { PAIRS = 128 };
  for (int first = 0; first < count; first += 2 * PAIRS) {
    double a[PAIRS] = {0}, b[PAIRS] = {0}, squares[PAIRS] = {0}, logs[PAIRS];
    for (int i = 0; i < PAIRS;) {
      uint64_t bits = scramble(random->counter += STRIDE);
      a[i] = ((double)(int64_t)(bits >> 32) + .5) * 0x1p-31 - 1;
      b[i] = ((double)(int64_t)(bits & UINT32_MAX) + .5) * 0x1p-31 - 1;
      logs[i] = squares[i] = a[i] * a[i] + b[i] * b[i];
      i += squares[i] < 1;
    }
    lunars_many_log(PAIRS, logs);
    for (int i = 0; i < PAIRS; i++) logs[i] = sqrt(-2 * logs[i] / squares[i]);
    for (int i = 0; i < PAIRS && first + i < count; i++) out[first + i] = a[i] * logs[i];
    for (int i = 0; i < PAIRS && first + PAIRS + i < count; i++)
      out[first + PAIRS + i] = b[i] * logs[i];
  }
}
