#include "core/math/random.h"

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

/* Marsaglia's polar method. */
void lunars_random_normals(lunars_random *random, int count, double *out) {
  for (int i = 0; i < count;) {
    double a = 2 * lunars_random_uniform(random) - 1, b = 2 * lunars_random_uniform(random) - 1;
    double squares = a * a + b * b;
    if (squares >= 1) continue;
    double scale = sqrt(-2 * log(squares) / squares);
    out[i++] = a * scale;
    if (i < count) out[i++] = b * scale;
  }
}
