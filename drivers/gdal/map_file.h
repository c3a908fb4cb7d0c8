/* A map that GDAL reads, or a lattice of posts in memory, placed on the Earth through PROJ. */
#ifndef LUNARS_GDAL_MAP_FILE_H
#define LUNARS_GDAL_MAP_FILE_H

#include <gdal.h>
#include <ogr_srs_api.h>

#include "core/map/raster.h"

/* One way through a lattice: where its posts are, in rising order and at any spacing. */
typedef struct {
  int count;
  double *at;
} lunars_axis;

/* What the user says of a map. NaN and null leave it to the file. */
typedef struct {
  const char *crs;
  double bounds[4];     /* of its outer edges: west, south, east and north */
  int band, sigma_band; /* from 1; 0 for no uncertainty */
  double nodata;
  double scale, offset; /* on the values that the file's own scale and offset give */
  bool egm96;           /* Its heights are above that geoid. */
} lunars_map_settings;

typedef struct {
  lunars_raster raster;
  GDALDatasetH dataset;
  lunars_axis axes[2]; /* of a lattice; the caller's */
  lunars_map_settings settings;
  OGRSpatialReferenceH crs;
  OGRCoordinateTransformationH to_map, from_map, geoid;
  double from_pixel[6], to_pixel[6];
  double turn, middle; /* in the map's units: a full turn of longitude, or 0; and its middle */
  bool zero_is_void;
} lunars_map_file;

/* Each takes a zeroed struct, and on failure says why in `raster.problem`; close it all the same.
 */
bool lunars_map_file_open(lunars_map_file *file, const char *path);
bool lunars_map_file_adopt(lunars_map_file *file, lunars_axis x, lunars_axis y, float *posts);
void lunars_map_file_close(lunars_map_file *file);

typedef struct {
  double metres; /* in its unit; 0 if there is no vertical coordinate system */
  bool down;
} lunars_vertical;

/* That of `crs`, if it is given and has one; or else the file's. */
lunars_vertical lunars_map_file_vertical(const lunars_map_file *file, const char *crs);

/* Makes `raster` usable. False, with the reason, if the map cannot be placed so. */
bool lunars_map_file_place(lunars_map_file *file, lunars_map_settings settings);

/* The inverse of `raster.locate`. */
void lunars_map_file_unlocate(lunars_map_file *file, int count, double *x, double *y);

/* In map_posts.c: serves as `raster.read`. */
bool lunars_map_file_read(lunars_raster *raster, lunars_layer layer, lunars_window window,
                          float *out, int stride);

/* Keeps the reason for a failure, followed by GDAL's own if it has one. Returns false. */
bool lunars_map_file_fail(lunars_map_file *file, const char *reason);

#endif
