/* A bundle: many parallel rays that start close together, as those of a cloud of particles do. */
#ifndef LUNARS_MAP_BUNDLE_H
#define LUNARS_MAP_BUNDLE_H

#include "core/map/ray.h"

enum { LUNARS_BUNDLE_POSTS = 1 << 17, LUNARS_BUNDLE_BINS = 64, LUNARS_BUNDLE_STRAYS = 2048 };

/* Places in a plane: place i is a[i] metres along the first axis and b[i] along the second. */
typedef struct {
  vec3 axes[2]; /* unit vectors, in Earth axes */
  int count;
  const double *a, *b;
} lunars_scatter;

static inline vec3 lunars_scatter_place(const lunars_scatter *scatter, vec3 centre, double a,
                                        double b) {
  return vec3_add_scaled(vec3_add_scaled(centre, scatter->axes[0], a), scatter->axes[1], b);
}

/* In grid.c: the surface over or under each place about a centre. */
void lunars_grid_sweep(lunars_grid *grid, vec3 centre, const lunars_scatter *scatter,
                       double *values);

/* Casts the ray from each place about its origin. Ranges are as in a `lunars_hit`, and are the same
 * bits on any number of threads and with any instructions. */
void lunars_bundle_cast(lunars_grid *grid, lunars_ray ray, const lunars_scatter *scatter,
                        double *ranges);

/* The stretch in which the rays meet the ground, and a copy of the ground there. Its coordinates
 * are small, so floats hold them to a tenth of a millimetre. */
typedef struct {
  /* Column, row and height in this window, as factors of 1, a, b, aa, ab, bb, t, at, bt and tt. */
  float terms[3][10];
  float length; /* of the stretch, from t = 0 */
  int columns, rows;
  float post[LUNARS_BUNDLE_POSTS];
} lunars_stretch;

typedef struct lunars_bundle {
  lunars_stretch stretch;
  float starts[LUNARS_BUNDLE_BINS * LUNARS_BUNDLE_BINS];
  lunars_ray strays[LUNARS_BUNDLE_STRAYS];
  lunars_hit stray_hits[LUNARS_BUNDLE_STRAYS];
} lunars_bundle;

enum { LUNARS_MARCH_RAYS = 512 };

/* Rays on their way through a stretch, each from its own `t`. */
typedef struct {
  int count;
  float a[LUNARS_MARCH_RAYS], b[LUNARS_MARCH_RAYS], t[LUNARS_MARCH_RAYS];
} lunars_march;

/* In march.c. Gives the `t` at which each ray, lowered by `drop` metres, meets the ground; or
 * infinity. The rays are used up. */
void lunars_march_through(const lunars_stretch *stretch, float drop, bool portable,
                          lunars_march *rays, float *ranges);

#endif
