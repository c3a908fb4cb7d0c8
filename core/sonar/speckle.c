#include "core/sonar/speckle.h"

#include <complex.h>
#include <stdlib.h>

#include "core/math/random.h"

/* The compressed pulse is kept to this many range cells each way, in a table this fine. */
enum { PULSE_CELLS = 8, PULSE_STEPS = 128, PULSE_SIZE = PULSE_CELLS * PULSE_STEPS + 2 };

static const double ROLL_OFF = .15;
static const double MOST_SCATTERERS = 1e8;

typedef struct {
  const lunars_sonar *sonar;
  const lunars_speckle_scene *scene;
  const lunars_speckle_ping *ping;
  vec3 transmitter;
  double wavelength;
  double widest; /* the sine off broadside beyond which echoes are left out */
  double pulse[PULSE_SIZE];
  double complex *echo, *noise;
} simulation;

static double sinc(double x) { return x == 0 ? 1 : sin(LUNARS_PI * x) / (LUNARS_PI * x); }

/* The pulse of a band that is flat but for raised-cosine edges. */
static void tabulate_pulse(double *pulse) {
  for (int i = 0; i < PULSE_SIZE; i++) {
    double cells = (double)i / PULSE_STEPS;
    pulse[i] =
        sinc(cells) * LUNARS_PI / 4 * (sinc(ROLL_OFF * cells + .5) + sinc(ROLL_OFF * cells - .5));
  }
}

/* Adds a pulse centred on the fractional sample `centre`. */
static void add_pulse(const simulation *self, double complex *row, double centre,
                      double complex amplitude) {
  double cell = self->sonar->sample_rate / self->sonar->bandwidth, steps = PULSE_STEPS / cell;
  int from = (int)clamp(ceil(centre - PULSE_CELLS * cell), 0, self->sonar->samples);
  int to = (int)clamp(floor(centre + PULSE_CELLS * cell), -1, self->sonar->samples - 1);
  for (int t = from; t <= to; t++) {
    double place = fabs(t - centre) * steps;
    int i = (int)place;
    row[t] += amplitude * (self->pulse[i] + (place - i) * (self->pulse[i + 1] - self->pulse[i]));
  }
}

/* Seconds for sound to catch a receiver that is `gap` away when it sets out. */
static double catch_up(vec3 gap, vec3 velocity, double speed) {
  double along = vec3_dot(gap, velocity), excess = square(speed) - vec3_dot(velocity, velocity);
  return (along + sqrt(square(along) + excess * vec3_dot(gap, gap))) / excess;
}

static void add_scatterer(const simulation *self, vec3 point, lunars_random *random) {
  const lunars_sonar *sonar = self->sonar;
  const lunars_speckle_ping *ping = self->ping;
  vec3 out = vec3_sub(point, self->transmitter);
  double range = vec3_norm(out), sine = vec3_dot(out, ping->forward) / range;
  if (fabs(sine) > self->widest) return;
  /* The lit strip widens with range; the gain is taken to make up for that and for spreading. */
  double strength = sqrt(-log(lunars_random_uniform(random)) / range) *
                    sinc(self->scene->transmitter_length * sine / self->wavelength);
  double own_phase = lunars_random_uniform(random), outward = range / sonar->sound_speed;
  vec3 to_centre = vec3_sub(vec3_add_scaled(ping->position, ping->velocity, outward), point);
  for (int element = 0; element < sonar->elements; element++) {
    vec3 gap = vec3_add_scaled(to_centre, ping->forward, lunars_sonar_offset(sonar, element));
    double back = catch_up(gap, ping->velocity, sonar->sound_speed), time = outward + back;
    double arrival_sine = vec3_dot(vec3_add_scaled(gap, ping->velocity, back), ping->forward) /
                          (back * sonar->sound_speed);
    double cycles = own_phase - sonar->centre_frequency * time;
    double phase = 2 * LUNARS_PI * (cycles - floor(cycles));
    double size = strength * sinc(sonar->spacing * arrival_sine / self->wavelength);
    add_pulse(self, self->echo + (size_t)element * sonar->samples,
              (time - sonar->start) * sonar->sample_rate, size * (cos(phase) + I * sin(phase)));
  }
}

/* Each square of a fixed grid holds one scatterer, drawn from the square's own stream. */
static void add_square(const simulation *self, uint64_t seabed, int64_t row, int64_t column) {
  lunars_random random =
      lunars_random_stream(seabed + ((uint64_t)row << 32) + (uint64_t)column, "");
  double size = 1 / sqrt(self->scene->density);
  double x = ((double)row + lunars_random_uniform(&random)) * size;
  double y = ((double)column + lunars_random_uniform(&random)) * size;
  add_scatterer(self, (vec3){x, y, self->scene->depth}, &random);
}

/* Visits the ring of seabed that can be heard in the record. False if there is too much of it. */
static bool add_seabed(const simulation *self) {
  const lunars_sonar *sonar = self->sonar;
  const lunars_speckle_ping *ping = self->ping;
  double size = 1 / sqrt(self->scene->density), tail = PULSE_CELLS / sonar->bandwidth;
  double end = sonar->start + sonar->samples / sonar->sample_rate + tail;
  double baseline = fabs(sonar->transmitter_offset) + sonar->elements * sonar->spacing / 2 +
                    vec3_norm(ping->velocity) * end;
  double near = fmax((sonar->start - tail) * sonar->sound_speed - baseline, 0) / 2;
  double far = (end * sonar->sound_speed + baseline) / 2;
  double reach = far * fmin(self->widest + hypot(ping->forward.y, ping->forward.z), 1);
  if (2 * reach * (far - near + size) * self->scene->density > MOST_SCATTERERS) return false;
  vec3 from = self->transmitter;
  double height = self->scene->depth - from.z;
  uint64_t seabed = lunars_random_stream(self->scene->seed, "seabed").counter;
  int64_t last_row = (int64_t)floor((from.x + reach) / size);
  for (int64_t row = (int64_t)floor((from.x - reach) / size); row <= last_row; row++) {
    double along = fabs(((double)row + .5) * size - from.x);
    double inner = sqrt(fmax(square(near) - square(height) - square(along + size / 2), 0));
    double outer = square(far) - square(height) - square(fmax(along - size / 2, 0));
    if (outer <= 0) continue;
    double a = from.y + ping->side * inner, b = from.y + ping->side * sqrt(outer);
    int64_t last_column = (int64_t)floor(fmax(a, b) / size);
    for (int64_t column = (int64_t)floor(fmin(a, b) / size); column <= last_column; column++)
      add_square(self, seabed, row, column);
  }
  return true;
}

/* White noise through the matched filter, apart for each element, side and ping. */
static void add_noise(const simulation *self) {
  const lunars_sonar *sonar = self->sonar;
  const char *name = self->ping->side < 0 ? "port noise" : "starboard noise";
  uint64_t stream = lunars_random_stream(self->scene->seed, name).counter;
  lunars_random random = lunars_random_stream(stream + self->ping->number, "");
  int tail = (int)(PULSE_CELLS * sonar->sample_rate / sonar->bandwidth);
  for (int element = 0; element < sonar->elements; element++)
    for (int t = -tail; t < sonar->samples + tail; t++) {
      double real = lunars_random_normal(&random), imaginary = lunars_random_normal(&random);
      add_pulse(self, self->noise + (size_t)element * sonar->samples, t, real + I * imaginary);
    }
}

/* The factor that gives the values a mean power of `power`; 0 if they have none. */
static double gain_for(const double complex *values, size_t count, double power) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += square(creal(values[i])) + square(cimag(values[i]));
  return sum > 0 ? sqrt(power * (double)count / sum) : 0;
}

static const char *scene_problem(const lunars_sonar *sonar, const lunars_speckle_scene *scene,
                                 const lunars_speckle_ping *ping) {
  if (!(scene->density >= 1e-3 && scene->density <= 1e6))
    return "there must be 0.001 to 1e6 scatterers a square metre";
  if (!(scene->transmitter_length > 0 && scene->transmitter_length <= 100))
    return "the transmitter's length must be above 0 and at most 100 m";
  if (!(scene->noise_power >= 0 && scene->noise_power <= 1e12)) return "the noise is out of range";
  if (ping->side != -1 && ping->side != 1) return "the side must be -1 or 1";
  if (!(vec3_norm(ping->position) <= 1e6)) return "the sonar must be within 1000 km of the origin";
  if (!(vec3_norm(ping->velocity) <= sonar->sound_speed / 10))
    return "the speed must be under a tenth of that of sound";
  if (!(ping->forward.x >= .9 && fabs(vec3_norm(ping->forward) - 1) < 1e-9))
    return "the array must point within 25 degrees of the track";
  double height = scene->depth - ping->position.z;
  if (!(height > 0 && height <= 1e5)) return "the sonar must be above the seabed";
  return NULL;
}

const char *lunars_speckle_simulate(const lunars_sonar *sonar, const lunars_speckle_scene *scene,
                                    const lunars_speckle_ping *ping, float *samples) {
  const char *problem = scene_problem(sonar, scene, ping);
  if (problem) return problem;
  size_t count = lunars_sonar_floats(sonar) / 2;
  simulation self = {.sonar = sonar, .scene = scene, .ping = ping};
  self.transmitter = vec3_add_scaled(ping->position, ping->forward, sonar->transmitter_offset);
  self.wavelength = sonar->sound_speed / sonar->centre_frequency;
  /* The first null of the shorter aperture, so the longer one's sidelobes are in. */
  self.widest = fmin(self.wavelength / fmin(sonar->spacing, scene->transmitter_length), .8);
  self.echo = calloc(2 * count, sizeof *self.echo);
  if (!self.echo) return "not enough memory";
  self.noise = self.echo + count;
  tabulate_pulse(self.pulse);
  if (!add_seabed(&self)) {
    free(self.echo);
    return "the record covers more than 1e8 scatterers";
  }
  add_noise(&self);
  double echo_gain = gain_for(self.echo, count, 1);
  double noise_gain = gain_for(self.noise, count, scene->noise_power);
  for (size_t i = 0; i < count; i++) {
    double complex value = echo_gain * self.echo[i] + noise_gain * self.noise[i];
    samples[2 * i] = (float)creal(value);
    samples[2 * i + 1] = (float)cimag(value);
  }
  free(self.echo);
  return NULL;
}
