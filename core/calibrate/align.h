/* Inter-IMU alignment: how a sensor is turned against a reference, and how its gyros and its clock
 * are off.
 *
 * Over short windows the sensor's mean rate is the reference's, turned, plus a bias. Its stamp for
 * the reference's time t is t + offset + drift t, with t counted from the reference's first record.
 */
#ifndef LUNARS_CALIBRATE_ALIGN_H
#define LUNARS_CALIBRATE_ALIGN_H

#include "core/calibrate/inertial_log.h"
#include "core/calibrate/solver.h"

enum {
  LUNARS_ALIGN_TURN = 0,
  LUNARS_ALIGN_BIAS = 3,
  LUNARS_ALIGN_OFFSET = 6,
  LUNARS_ALIGN_DRIFT,
  LUNARS_ALIGN_UNKNOWNS
};

typedef struct {
  mat3 guess;                 /* sensor axes to the reference's */
  double offset, most_offset; /* a guess, and how far off that may be; 0 holds it */
  double most_drift;          /* 0 holds it at zero */
  double window;              /* the least seconds in one */
  double worst_sigma;         /* radians; an axis known worse is unobservable */
  bool lever_arm;
  bool accelerometers; /* They share the gyros' axes and timing, so let them help. */
} lunars_align_settings;

typedef struct {
  mat3 mount; /* sensor axes to the reference's */
  vec3 bias;  /* of the sensor's gyros, against the reference's */
  double offset, drift;
  /* The turn's errors are about the reference's axes. */
  double covariance[LUNARS_ALIGN_UNKNOWNS * LUNARS_ALIGN_UNKNOWNS];
  bool unobservable; /* about `weak_axis`, where the guess stands */
  vec3 weak_axis;
  double guess_error; /* radians between the guess and what the rates alone say */
  double match;       /* the correlation of the two logs' rates */
  double gain;        /* the size of the sensor's rates over the reference's */
  bool sharpened;     /* by the accelerometers, which agreed */
  vec3 lever_arm, lever_arm_sigma;
  double rms;
  long windows, used, outliers;
  lunars_series residuals; /* rad/s in sensor axes, for each window used */
  lunars_series stretches; /* the start of each that was used, and its seconds */
} lunars_mounting;

/* Close the two series of `out` afterwards, whatever comes of it. */
lunars_calibration lunars_align(const lunars_inertial_log *reference,
                                const lunars_inertial_log *sensor,
                                const lunars_align_settings *settings, lunars_time origin,
                                lunars_mounting *out);

/* The mean mount that two logs of poses show, with the sensor's stamps `offset` ahead. Gives the
 * RMS angle about it, or NaN if they do not overlap. */
double lunars_mount_from_attitudes(const lunars_series *reference, const lunars_series *sensor,
                                   lunars_time offset, mat3 *mount);

/* What the files of the alignment share. */

typedef struct {
  double from, to;
  long knot; /* the reference's, at `from` */
  vec3 rate; /* the reference's mean */
  bool excited;
} lunars_align_window;

typedef struct {
  const lunars_inertial_log *reference, *sensor;
  const lunars_align_settings *settings;
  lunars_align_window *windows;
  long count, stride; /* the latter in knots */
  int pool;
} lunars_align_logs;

/* The mount turned about an axis, to come as near to the guess as it can. */
mat3 lunars_twist_towards(mat3 mount, mat3 guess, vec3 axis);

/* In coarse.c: the rotation nearest to a matrix; and a first offset, drift and mount, from the
 * rates alone. */
mat3 lunars_nearest_rotation(mat3 matrix);
lunars_calibration lunars_align_coarsely(const lunars_align_logs *logs, lunars_mounting *out);

/* The covariance of the sensor's rates with the reference's; with each one's own, if wanted. */
mat3 lunars_align_covariance(const lunars_align_logs *logs, const lunars_mounting *found,
                             mat3 *own);

/* In forces.c */
lunars_calibration lunars_align_forces(const lunars_align_logs *logs, lunars_mounting *out);

static inline bool lunars_align_sense(const lunars_align_logs *logs, int part, long window,
                                      double offset, double drift, long *near, vec3 *mean) {
  const lunars_align_window *in = &logs->windows[window];
  return in->excited && lunars_inertial_mean(logs->sensor, part, offset + (1 + drift) * in->from,
                                             offset + (1 + drift) * in->to, near, mean);
}

#endif
