/* Where a map's posts come from: a file, or a formula. The grid asks for them a window at a time.
 */
#ifndef LUNARS_MAP_RASTER_H
#define LUNARS_MAP_RASTER_H

#include <stdbool.h>

typedef enum { LUNARS_LAYER_VALUE, LUNARS_LAYER_SIGMA, LUNARS_LAYERS } lunars_layer;

typedef struct {
  int column, row, columns, rows;
} lunars_window;

typedef struct lunars_raster {
  int columns, rows;
  double period;    /* columns in a full turn of longitude; 0 for a projected map */
  double tolerance; /* posts by which `locate` may stray from a smooth function */
  bool has_sigma;
  /* Fills rows that are `stride` apart with finished values; a void is NaN. On failure it says why
   * in `problem`. */
  bool (*read)(struct lunars_raster *raster, lunars_layer layer, lunars_window window, float *out,
               int stride);
  /* In place: longitudes and latitudes in radians become columns and rows, with the first post at
   * zero, or NaN. */
  void (*locate)(struct lunars_raster *raster, int count, double *x, double *y);
  char problem[256];
} lunars_raster;

#endif
