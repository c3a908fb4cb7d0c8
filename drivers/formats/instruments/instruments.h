/* The instruments' formats, and what some of them share. */
#ifndef LUNARS_FORMATS_INSTRUMENTS_H
#define LUNARS_FORMATS_INSTRUMENTS_H

#include "core/earth/wgs84.h"
#include "core/math/rotation.h"
#include "drivers/formats/encoder.h"
#include "drivers/formats/instrument.h"

#define LUNARS_KNOT (1852.0 / 3600)

extern const lunars_format lunars_format_digiquartz, lunars_format_gx3, lunars_format_mip,
    lunars_format_nmea, lunars_format_pd0, lunars_format_pd6, lunars_format_phins,
    lunars_format_stdbin, lunars_format_vector, lunars_format_waterlinked,
    lunars_format_waterlinked_json;

extern const lunars_encoding lunars_encoding_mip, lunars_encoding_nmea, lunars_encoding_pd0,
    lunars_encoding_sbet;

/* An angle in radians, brought to [0, 2 pi); and one in degrees east, to radians in (-pi, pi]. */
static inline double lunars_bearing(double angle) {
  return angle - 2 * LUNARS_PI * floor(angle / (2 * LUNARS_PI));
}
static inline double lunars_longitude(double degrees) {
  return (degrees > 180 ? degrees - 360 : degrees) * LUNARS_DEGREE;
}

/* gx3.c, for MicroStrain's data wherever they are. A quantity is three floats, or nine. */
typedef enum {
  LUNARS_QUANTITY_ACCEL = 'a',
  LUNARS_QUANTITY_GYRO = 'g',
  LUNARS_QUANTITY_DTHETA = 't',
  LUNARS_QUANTITY_DVEL = 'v',
  LUNARS_QUANTITY_FIELD = 'f',
  LUNARS_QUANTITY_EULER = 'e',
  LUNARS_QUANTITY_MATRIX = 'm'
} lunars_quantity;

typedef struct {
  double imu[LUNARS_IMU_MAGNETIC + 3];
  vec3 angles;
} lunars_motion;

enum { LUNARS_GX3_TICK = 16000 }; /* nanoseconds */

void lunars_motion_clear(lunars_motion *motion);
size_t lunars_quantity_size(lunars_quantity quantity);
void lunars_motion_read(lunars_motion *motion, lunars_quantity quantity, const uint8_t *at,
                        lunars_byte_order order);
/* False if it holds nothing. */
bool lunars_motion_emit(lunars_instrument *self, const lunars_motion *motion, lunars_stamp stamp);
/* The bytes of data in a GX3 record of this type, before its timer; 0 for an unknown type. */
size_t lunars_gx3_size(int type);
void lunars_gx3_read(lunars_motion *motion, int type, const uint8_t *at, lunars_byte_order order);

/* waterlinked.c. A beam counts from 0, as on the wire. */
void lunars_waterlinked_beam(lunars_instrument *self, lunars_stamp stamp, double beam,
                             double velocity, double range);
/* The time of a velocity report: its own, or else counted on by the time since the one before. */
lunars_stamp lunars_waterlinked_stamp(lunars_instrument *self, double microseconds, double step_ms);
/* x, y, z and their sigma in metres, then three angles in degrees. */
void lunars_waterlinked_odometry(lunars_instrument *self, double seconds, const double *values);

#endif
