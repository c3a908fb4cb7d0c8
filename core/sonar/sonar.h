/* A side-looking sonar with a uniform line of receivers, and the form of its pings.
 *
 * A ping is `elements` rows, the aftmost first, of `samples` pairs of floats I, Q, after pulse
 * compression. The pressure is Re{(I + iQ) exp(+2 pi i f0 t)} with t counted from that ping's
 * transmit, so an echo that takes tau seconds has the phase -2 pi f0 tau. */
#ifndef LUNARS_SONAR_SONAR_H
#define LUNARS_SONAR_SONAR_H

#include <stddef.h>

enum {
  LUNARS_SONAR_MIN_ELEMENTS = 4,
  LUNARS_SONAR_MAX_ELEMENTS = 256,
  LUNARS_SONAR_MAX_SAMPLES = 1 << 20
};

typedef struct {
  int elements, samples;
  double spacing;            /* metres between elements */
  double transmitter_offset; /* metres forward of the array's centre */
  double centre_frequency;   /* hertz, as are the next two */
  double bandwidth;
  double sample_rate;
  double start;       /* seconds from the transmit to the first sample */
  double sound_speed; /* metres a second */
} lunars_sonar;

/* NULL if the rest of this folder can work with the description, or else what is wrong with it. */
const char *lunars_sonar_problem(const lunars_sonar *sonar);

/* The floats in one ping. */
static inline size_t lunars_sonar_floats(const lunars_sonar *sonar) {
  return 2 * (size_t)sonar->elements * (size_t)sonar->samples;
}

/* Metres forward of the array's centre; `element` counts from 0 and may be fractional. */
static inline double lunars_sonar_offset(const lunars_sonar *sonar, double element) {
  return (element - (sonar->elements - 1) / 2.) * sonar->spacing;
}

#endif
