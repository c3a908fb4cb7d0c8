/* A simulated vehicle with an IMU and an ADV on a flexing pole. */
#ifndef LUNARS_SIM_POLE_H
#define LUNARS_SIM_POLE_H

#include "core/calibrate/pole.h"
#include "core/sim/trajectory.h"

typedef struct {
  lunars_pole_settings pole; /* its true mount, biases and noises */
  uint64_t seed;
  double ins_rate, pole_rate; /* Hz */
  double offset, drift;       /* of the pole's clock */
  double flex,
      frequency; /* the RMS bend about each axis across the pole, and about how often it swings */
  double adv_sigma;
  vec3 current;
} lunars_pole_world;

/* Fills poses, six rates and the ADV's velocities. */
void lunars_pole_simulate(const lunars_trajectory *trajectory, const lunars_pole_world *world,
                          lunars_series *ins, lunars_series *imu, lunars_series *adv);

#endif
