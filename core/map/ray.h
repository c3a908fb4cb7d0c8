/* Rays against a map of heights: the first hit on its bilinear surface, over the curved Earth. */
#ifndef LUNARS_MAP_RAY_H
#define LUNARS_MAP_RAY_H

#include "core/map/grid.h"

#define LUNARS_LONGEST_RAY 1e6

typedef enum {
  LUNARS_RAY_HIT,
  LUNARS_RAY_MISS, /* It meets no mapped ground within its reach. */
  LUNARS_RAY_VOID, /* It passes where unmapped ground may be, or enters the map underground. */
  LUNARS_RAY_UNDERGROUND,
  LUNARS_RAY_OUTCOMES
} lunars_ray_outcome;

/* In Earth axes; the direction is a unit vector, and the reach is in metres. */
typedef struct {
  vec3 origin, direction;
  double reach;
} lunars_ray;

typedef struct {
  lunars_ray_outcome outcome;
  double range; /* NaN for a miss or a void, and 0 underground */
} lunars_hit;

/* The unit vector at an angle off the z axis, and an azimuth from x towards y. */
static inline vec3 lunars_beam_direction(double azimuth, double off_nadir) {
  return (vec3){sin(off_nadir) * cos(azimuth), sin(off_nadir) * sin(azimuth), cos(off_nadir)};
}

/* How a range changes as its ray's origin moves, from the vertical and the slope at the hit. */
static inline vec3 lunars_range_gradient(vec3 direction, vec3 up, vec3 slope) {
  vec3 normal = vec3_sub(up, slope);
  return vec3_scale(normal, -1 / vec3_dot(normal, direction));
}

/* Good to a few millimetres. The result means nothing if a shy cursor has missed. */
lunars_hit lunars_ray_cast(lunars_cursor *cursor, lunars_ray ray);

/* Casts unrelated rays, on the grid's workers. */
void lunars_rays_cast(lunars_grid *grid, int count, const lunars_ray *rays, lunars_hit *hits);

#endif
