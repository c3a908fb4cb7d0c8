/* Sound through water whose speed depends on depth alone, and linearly between the points of a
 * profile. */
#ifndef LUNARS_EARTH_SOUND_PATH_H
#define LUNARS_EARTH_SOUND_PATH_H

/* Depths rise. Above the first and below the last the speed is constant. */
typedef struct {
  int count;
  const double *depths, *speeds;
} lunars_sound_profile;

typedef struct {
  double seconds;
  double per_distance, per_depth; /* as the second point moves away, and down */
} lunars_sound_path;

/* The bent ray between two depths, `distance` apart on the level. Where no ray gets there without
 * turning, it is the straight line at the harmonic mean speed. */
lunars_sound_path lunars_sound_travel(const lunars_sound_profile *profile, double from, double to,
                                      double distance);

#endif
