/* MicroStrain's MIP: where things are, for its decoder and its encoder. */
#ifndef LUNARS_FORMATS_MIP_H
#define LUNARS_FORMATS_MIP_H

#include "drivers/formats/instruments/instruments.h"

enum { MIP_SYNC_1 = 0x75, MIP_SYNC_2 = 0x65, MIP_SENSOR_SET = 0x80 };
enum { MIP_SET = 2, MIP_LENGTH = 3, MIP_HEADER = 4, MIP_CHECKSUM = 2 };

/* The fields of the sensor set */
enum {
  MIP_ACCEL = 0x04,
  MIP_GYRO,
  MIP_FIELD,
  MIP_DTHETA,
  MIP_DVEL,
  MIP_MATRIX,
  MIP_QUATERNION,
  MIP_EULER = 0x0C,
  MIP_TICKS = 0x0E,
  MIP_GPS_TIME = 0x12,
  MIP_SHARED_GPS_TIME = 0xD3,
  MIP_DEVICE_TIME = 0xD5
};

#endif
