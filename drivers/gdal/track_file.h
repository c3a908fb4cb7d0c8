/* A track as a vector file, through GDAL. */
#ifndef LUNARS_GDAL_TRACK_FILE_H
#define LUNARS_GDAL_TRACK_FILE_H

#include <stdbool.h>
#include <stddef.h>

enum { LUNARS_TRACK_FIELDS = 24, LUNARS_TRACK_NAME_SIZE = 48 };

typedef enum { LUNARS_GEOJSON, LUNARS_KML, LUNARS_GEOPACKAGE } lunars_track_format;

/* A vertex is longitude and latitude in degrees and a height; NaN between two breaks the line. A
 * point is a vertex, and then its fields. */
typedef struct {
  lunars_track_format format;
  const char *name; /* in UTF-8 */
  const double *vertices, *points;
  int vertex_count, point_count, field_count;
  char fields[LUNARS_TRACK_FIELDS][LUNARS_TRACK_NAME_SIZE];
} lunars_track;

/* Creates a file, which must not exist, with the line and the points. False if `problem` says why
 * not. */
bool lunars_track_write(const lunars_track *track, const char *path, char *problem, size_t size);

#endif
