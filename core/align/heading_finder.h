/* Finds a heading from no guess at all: by gyrocompassing, from motion, or from both.
 *
 * A Kalman filter on small attitude errors cannot do this. So the finder keeps its own attitude, in
 * level axes whose north is arbitrary, and writes horizontal vectors as complex numbers. The
 * unknown turn to true north is then a complex factor z, and the navigation equations are linear in
 * z however large the turn. The Earth's rate and the vehicle's manoeuvres both inform z, each as
 * far as the IMU's noise allows. With neither, z stays near zero, and the heading stays unknown. */
#ifndef LUNARS_ALIGN_HEADING_FINDER_H
#define LUNARS_ALIGN_HEADING_FINDER_H

#include "core/aids/aid.h"
#include "core/navigator/imu.h"

enum { LUNARS_FINDER_STATES = 12 };

/* One-sigma figures of the IMU, in SI units. */
typedef struct {
  double turn_density, velocity_density, gyro_bias, accel_bias;
} lunars_finder_settings;

/* Plain data, so that a copy is a snapshot. */
typedef struct {
  lunars_finder_settings settings;
  quat attitude;  /* body to the finder's level axes */
  vec3 levelling; /* the rate at which those axes are being turned back to level */
  vec3 push;      /* integral of specific force since the last step */
  double seconds, vertical_spin;
  vec3 anchor; /* the Earth position that the position states count from */
  bool anchored;
  double misfit;        /* running mean of squared normalised innovations */
  double best, settled; /* the heading's sigma when it last fell, and the seconds since */
  double state[LUNARS_FINDER_STATES], covariance[LUNARS_FINDER_STATES * LUNARS_FINDER_STATES];
} lunars_heading_finder;

/* Starts from an attitude that is level to `tilt_sigma` radians. */
void lunars_finder_start(lunars_heading_finder *finder, lunars_finder_settings settings,
                         mat3 body_to_level, double tilt_sigma);

/* Takes the IMU's motion over `seconds`. */
void lunars_finder_sense(lunars_heading_finder *finder, lunars_motion motion, double seconds);

/* Carries the estimate over all that was sensed since the last step, at about this place. */
void lunars_finder_step(lunars_heading_finder *finder, lunars_place place);

/* Uses a hint about the point `arm` from the IMU, right after a step. */
void lunars_finder_observe(lunars_heading_finder *finder, const lunars_hint *hint, vec3 arm,
                           const lunars_pose *pose);

/* True once the heading is good enough for a filter on small errors. Sigmas are in radians. */
bool lunars_finder_result(const lunars_heading_finder *finder, mat3 *body_to_ned,
                          double *tilt_sigma, double *heading_sigma);

/* The level way, north and east, that it has come since the start. False if it has had fixes. */
bool lunars_finder_travel(const lunars_heading_finder *finder, vec3 *travel, double *sigma);

#endif
