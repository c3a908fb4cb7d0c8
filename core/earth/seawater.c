#include "core/earth/seawater.h"

double lunars_seawater_depth(double pressure, double sin_latitude) {
  double decibars = pressure / 1e4, x = sin_latitude * sin_latitude;
  double gravity = 9.780318 * (1 + (5.2788e-3 + 2.36e-5 * x) * x) + 1.092e-6 * decibars;
  return (((-1.82e-15 * decibars + 2.279e-10) * decibars - 2.2512e-5) * decibars + 9.72659) *
         decibars / gravity;
}

double lunars_seawater_pressure(double depth, double sin_latitude, double *per_metre) {
  double pressure = depth * 1.01e4;
  for (int pass = 0; pass < 3; pass++) {
    *per_metre = 2e4 / (lunars_seawater_depth(pressure + 1e4, sin_latitude) -
                        lunars_seawater_depth(pressure - 1e4, sin_latitude));
    pressure += (depth - lunars_seawater_depth(pressure, sin_latitude)) * *per_metre;
  }
  return pressure;
}
