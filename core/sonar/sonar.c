#include "core/sonar/sonar.h"

#include <stdbool.h>

static bool within(double value, double least, double most) {
  return value >= least && value <= most;
}

const char *lunars_sonar_problem(const lunars_sonar *sonar) {
  if (!within(sonar->elements, LUNARS_SONAR_MIN_ELEMENTS, LUNARS_SONAR_MAX_ELEMENTS))
    return "there must be 4 to 256 elements";
  if (!within(sonar->samples, 1, LUNARS_SONAR_MAX_SAMPLES))
    return "there must be 1 to 1048576 samples";
  if (!within(sonar->spacing, 1e-4, 10)) return "the element spacing must be from 0.1 mm to 10 m";
  if (!within(sonar->transmitter_offset, -100, 100))
    return "the transmitter must be within 100 m of the array";
  if (!within(sonar->centre_frequency, 100, 1e8))
    return "the centre frequency must be from 100 Hz to 100 MHz";
  if (!within(sonar->bandwidth, 1, sonar->centre_frequency))
    return "the bandwidth must be from 1 Hz to the centre frequency";
  /* Any slower, and the samples cannot be interpolated with a short kernel. */
  if (!within(sonar->sample_rate / sonar->bandwidth, 1.2, 16))
    return "the sample rate must be 1.2 to 16 times the bandwidth";
  if (!within(sonar->start, 0, 100)) return "the first sample must be 0 to 100 s after transmit";
  if (!within(sonar->sound_speed, 100, 1e4)) return "the sound speed must be from 100 to 10000 m/s";
  return NULL;
}
