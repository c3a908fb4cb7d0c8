#include "drivers/gdal/track_file.h"

#include <gdal.h>
#include <math.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>
#include <stdio.h>

static bool add_field(OGRLayerH layer, const char *name, OGRFieldType type) {
  OGRFieldDefnH field = OGR_Fld_Create(name, type);
  bool added = OGR_L_CreateField(layer, field, true) == OGRERR_NONE;
  OGR_Fld_Destroy(field);
  return added;
}

/* KML's heights are above sea level, and the others' above the ellipsoid. */
static OGRLayerH add_layer(GDALDatasetH file, const lunars_track *track, const char *name,
                           OGRwkbGeometryType type) {
  char precision[] = "COORDINATE_PRECISION=9", *options[] = {precision, NULL};
  OGRSpatialReferenceH crs = OSRNewSpatialReference(NULL);
  OSRImportFromEPSG(crs, track->format == LUNARS_GEOPACKAGE ? 4979 : 4326);
  OSRSetAxisMappingStrategy(crs, OAMS_TRADITIONAL_GIS_ORDER);
  bool json = track->format == LUNARS_GEOJSON;
  OGRLayerH layer =
      GDALDatasetCreateLayer(file, name, json ? NULL : crs, type, json ? options : NULL);
  OSRRelease(crs);
  if (!layer || (track->format == LUNARS_KML && type != wkbPoint25D)) return layer;
  bool made = type == wkbPoint25D || add_field(layer, "name", OFTString);
  for (int i = 0; i < track->field_count && made && (json || type == wkbPoint25D); i++)
    made = add_field(layer, track->fields[i], OFTReal);
  return made ? layer : NULL;
}

static bool store(OGRLayerH layer, OGRFeatureH feature, OGRGeometryH shape) {
  OGR_F_SetGeometryDirectly(feature, shape);
  bool stored = OGR_L_CreateFeature(layer, feature) == OGRERR_NONE;
  OGR_F_Destroy(feature);
  return stored;
}

static OGRGeometryH line_of(const double *vertices, int count) {
  const int stride = 3 * sizeof *vertices;
  OGRGeometryH line = OGR_G_CreateGeometry(wkbLineString25D);
  OGR_G_SetPoints(line, count, vertices, stride, vertices + 1, stride, vertices + 2, stride);
  if (count == 1) OGR_G_AddPoint(line, vertices[0], vertices[1], vertices[2]);
  return line;
}

/* Each unbroken stretch is a feature. */
static bool write_lines(OGRLayerH layer, const lunars_track *track) {
  for (int first = 0, end = 0; first < track->vertex_count; first = ++end) {
    while (end < track->vertex_count && !isnan(track->vertices[3 * end])) end++;
    if (end == first) continue;
    OGRFeatureH feature = OGR_F_Create(OGR_L_GetLayerDefn(layer));
    OGR_F_SetFieldString(feature, OGR_F_GetFieldIndex(feature, "name"), track->name);
    if (!store(layer, feature, line_of(track->vertices + 3 * first, end - first))) return false;
  }
  return true;
}

static bool write_points(OGRLayerH layer, const lunars_track *track) {
  for (int i = 0; i < track->point_count; i++) {
    const double *point = track->points + i * (3 + track->field_count);
    OGRFeatureH feature = OGR_F_Create(OGR_L_GetLayerDefn(layer));
    for (int k = 0; k < track->field_count; k++)
      if (isfinite(point[3 + k]))
        OGR_F_SetFieldDouble(feature, OGR_F_GetFieldIndex(feature, track->fields[k]), point[3 + k]);
    OGRGeometryH shape = OGR_G_CreateGeometry(wkbPoint25D);
    OGR_G_SetPoint(shape, 0, point[0], point[1], point[2]);
    if (!store(layer, feature, shape)) return false;
  }
  return true;
}

/* A GeoJSON file has only one layer. */
static bool write_layers(GDALDatasetH file, const lunars_track *track) {
  bool json = track->format == LUNARS_GEOJSON, database = track->format == LUNARS_GEOPACKAGE;
  if (database && GDALDatasetStartTransaction(file, false) != OGRERR_NONE) return false;
  OGRLayerH layer = add_layer(file, track, "track", json ? wkbUnknown : wkbLineString25D);
  if (!layer || !write_lines(layer, track)) return false;
  if (!json) layer = add_layer(file, track, "points", wkbPoint25D);
  if (!layer || !write_points(layer, track)) return false;
  return !database || GDALDatasetCommitTransaction(file) == OGRERR_NONE;
}

bool lunars_track_write(const lunars_track *track, const char *path, char *problem, size_t size) {
  static const char *const DRIVERS[] = {"GeoJSON", "KML", "GPKG"};
  char altitudes[] = "AltitudeMode=absolute", *options[] = {altitudes, NULL};
  CPLPushErrorHandler(CPLQuietErrorHandler);
  if (!GDALGetDriverByName(DRIVERS[track->format])) GDALAllRegister();
  CPLErrorReset();
  GDALDriverH driver = GDALGetDriverByName(DRIVERS[track->format]);
  GDALDatasetH file =
      GDALCreate(driver, path, 0, 0, 0, GDT_Unknown, track->format == LUNARS_KML ? options : NULL);
  bool written = file && write_layers(file, track);
  if (file) GDALClose(file);
  written &= CPLGetLastErrorType() < CE_Failure;
  (void)snprintf(problem, size, "%s", CPLGetLastErrorMsg());
  CPLPopErrorHandler();
  return written;
}
