/* Turns IMU records, as rates or increments at uneven steps, into motion over any part of a step.
 */
#ifndef LUNARS_NAVIGATOR_IMU_H
#define LUNARS_NAVIGATOR_IMU_H

#include "core/math/vector.h"
#include "core/record/record.h"

/* A centimetre in ten minutes leaves room for 5 nanoradians of tilt. Sampled rates need a quartic
 * to get there: an integration rule's error at the first step stays for good. */
enum { LUNARS_IMU_TERMS = 5 };

/* One triad over the current step. */
typedef struct {
  vec3 terms[LUNARS_IMU_TERMS];       /* of a polynomial in the time from the step's end */
  vec3 differences[LUNARS_IMU_TERMS]; /* Newton's, of the samples or of the summed increments */
  vec3 last, slope;                   /* the latest sample or mean, and the slope that led to it */
  vec3 given;                         /* the integral so far, until there are enough samples */
  /* Running means over about a second: the signal, its variance, its squared step to step change.
   */
  vec3 mean;
  double variance, roughness;
} lunars_signal;

typedef struct {
  lunars_signal gyro, accel; /* sensor axes, as measured */
  lunars_time end;
  double seconds, usual_seconds; /* this step, and a running mean */
  double ages[LUNARS_IMU_TERMS]; /* of the latest stamps, from the step's end */
  int known;                     /* how many of those the polynomial may rest on */
  long samples;
  bool increments;
  bool gap, coasting; /* samples are missing; too many to interpolate across */
  /* What a gap leaves unknown, as one sigma over all of it: rad and m/s. */
  double gap_turn, gap_velocity;
} lunars_imu;

/* A signal's mean and slope over part of a step. */
typedef struct {
  vec3 mean, slope;
} lunars_trend;

/* The body's motion over an interval, both in the body axes of its start. */
typedef struct {
  vec3 turn; /* rotation vector, with coning */
  vec3 push; /* integral of specific force, with sculling */
} lunars_motion;

/* Whether the record holds increments, and whether it holds all six values of either form. */
bool lunars_imu_has_increments(const lunars_record *record);
bool lunars_imu_is_complete(const lunars_record *record);

/* Begins the step from `begin` to the record's time; the two are equal for a mere first sample. */
void lunars_imu_load(lunars_imu *imu, lunars_time begin, const lunars_record *record);

lunars_trend lunars_imu_trend(const lunars_imu *imu, const lunars_signal *signal, lunars_time from,
                              lunars_time to);

/* A signal at one time, from a straight line: a higher order would magnify its noise. */
vec3 lunars_imu_value(const lunars_imu *imu, const lunars_signal *signal, lunars_time time);

lunars_motion lunars_imu_motion(lunars_trend rate, lunars_trend force, double seconds);

#endif
