/* A DVL's scale and mounting: the way that it says was run between fixes, against the fixes. */
#ifndef LUNARS_CALIBRATE_DVL_MOUNTING_H
#define LUNARS_CALIBRATE_DVL_MOUNTING_H

#include "core/calibrate/solver.h"

typedef struct {
  vec3 lever_arm; /* of the antenna, from the DVL */
  vec3 beams[4];  /* where the series has four beams, and not three axes; zero for none */
  double window;  /* the least seconds between the fixes compared */
  double worst_sigma;
  mat3 mount; /* the DVL's axes to the body's: a guess, then the answer */
  /* What else is found. The turn's errors are about body axes. */
  double scale, covariance[4 * 4]; /* of the turn, then the scale */
  int unobservable;                /* how many axes; the guess stands there */
  vec3 weak_axis;
  double rms, distance;
  long used, outliers;
} lunars_dvl_mounting;

/* `fixes` has the places, and `attitude` the angles, of poses. The residuals are metres north, east
 * and down. */
lunars_calibration lunars_dvl_calibrate(const lunars_series *dvl, const lunars_series *fixes,
                                        const lunars_series *attitude, lunars_dvl_mounting *found,
                                        lunars_series *residuals);

#endif
