#include "drivers/gdal/map_file.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <stdio.h>
#include <string.h>

#include "core/math/vector.h"

/* GDAL keeps blocks of its own, by default in a twentieth of the machine's memory. */
static const GIntBig GDAL_CACHE_BYTES = 64 << 20;
/* Uneven posts have kinks between them, which no smooth chart follows more closely than this. */
static const double LATTICE_TOLERANCE = .01;

static void start_gdal(void) {
  CPLSetErrorHandler(CPLQuietErrorHandler);
  CPLErrorReset();
  if (GDALGetDriverCount() > 0) return;
  GDALAllRegister();
  if (!CPLGetConfigOption("GDAL_CACHEMAX", NULL)) GDALSetCacheMax64(GDAL_CACHE_BYTES);
}

bool lunars_map_file_fail(lunars_map_file *file, const char *reason) {
  const char *detail = CPLGetLastErrorType() >= CE_Failure ? CPLGetLastErrorMsg() : "";
  (void)snprintf(file->raster.problem, sizeof file->raster.problem, *detail ? "%s (%s)" : "%s%s",
                 reason, detail);
  CPLErrorReset();
  return false;
}

static bool is_mosaic(GDALDatasetH dataset) {
  return strcmp(GDALGetDriverShortName(GDALGetDatasetDriver(dataset)), "VRT") == 0;
}

static bool lacks_nodata(GDALRasterBandH band) { return GDALGetMaskFlags(band) == GMF_ALL_VALID; }

/* Whether zeros are filled in where `mark_gaps` cannot reach: by a warp, or in a mosaic within the
 * mosaic. */
static bool hides_gaps(GDALDatasetH outer) {
  char **text = GDALGetMetadata(outer, "xml:VRT"), **files = GDALGetFileList(outer);
  bool hides = text && text[0] && strstr(text[0], "VRTWarpedDataset") &&
               lacks_nodata(GDALGetRasterBand(outer, 1));
  for (int i = 1; !hides && files && files[0] && files[i];
       i++) { /* The list grows as it is read. */
    if (!EQUAL(CPLGetExtension(files[i]), "vrt")) continue;
    GDALDatasetH inner = GDALOpenEx(files[i], GDAL_OF_RASTER, NULL, NULL, NULL);
    char **deeper = inner ? GDALGetFileList(inner) : NULL;
    hides = inner && GDALGetRasterCount(inner) > 0 && lacks_nodata(GDALGetRasterBand(inner, 1));
    for (int k = 0; deeper && deeper[k]; k++)
      if (EQUAL(CPLGetExtension(deeper[k]), "vrt") && CSLFindString(files, deeper[k]) < 0)
        files = CSLAddString(files, deeper[k]);
    CSLDestroy(deeper);
    if (inner) GDALClose(inner);
  }
  CSLDestroy(files);
  return hides;
}

/* Where a mosaic has no piece, GDAL gives zeros unless the mosaic names a nodata value. */
static void mark_gaps(lunars_map_file *file) {
  if (!is_mosaic(file->dataset) || GDALGetRasterCount(file->dataset) == 0) return;
  file->zero_is_void = hides_gaps(file->dataset);
  GDALSetDescription(file->dataset, ""); /* Without a name, the change is not saved. */
  for (int i = 1; i <= GDALGetRasterCount(file->dataset); i++) {
    GDALRasterBandH band = GDALGetRasterBand(file->dataset, i);
    if (lacks_nodata(band)) GDALSetRasterNoDataValue(band, NAN);
  }
}

bool lunars_map_file_open(lunars_map_file *file, const char *path) {
  start_gdal();
  file->dataset = GDALOpenEx(path, GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR, NULL, NULL, NULL);
  if (!file->dataset) return lunars_map_file_fail(file, "this is not a grid that GDAL reads");
  mark_gaps(file);
  return true;
}

bool lunars_map_file_adopt(lunars_map_file *file, lunars_axis x, lunars_axis y, float *posts) {
  start_gdal();
  file->axes[0] = x;
  file->axes[1] = y;
  file->dataset =
      GDALCreate(GDALGetDriverByName("MEM"), "", x.count, y.count, 1, GDT_Float32, NULL);
  if (!file->dataset ||
      GDALRasterIO(GDALGetRasterBand(file->dataset, 1), GF_Write, 0, 0, x.count, y.count, posts,
                   x.count, y.count, GDT_Float32, 0, 0) != CE_None)
    return lunars_map_file_fail(file, "there is no room for this map");
  double across = (x.at[x.count - 1] - x.at[0]) / (x.count - 1),
         up = (y.at[y.count - 1] - y.at[0]) / (y.count - 1);
  GDALSetGeoTransform(file->dataset,
                      (double[]){x.at[0] - across / 2, across, 0, y.at[0] - up / 2, 0, up});
  return true;
}

void lunars_map_file_close(lunars_map_file *file) {
  if (file->to_map) OCTDestroyCoordinateTransformation(file->to_map);
  if (file->from_map) OCTDestroyCoordinateTransformation(file->from_map);
  if (file->geoid) OCTDestroyCoordinateTransformation(file->geoid);
  if (file->crs) OSRRelease(file->crs);
  if (file->dataset) GDALClose(file->dataset);
  memset(file, 0, sizeof *file);
}

static double index_on(lunars_axis axis, double at) {
  int low = 0, high = axis.count - 2;
  while (low < high) {
    int middle = (low + high + 1) / 2;
    if (axis.at[middle] <= at)
      low = middle;
    else
      high = middle - 1;
  }
  return low + (at - axis.at[low]) / (axis.at[low + 1] - axis.at[low]);
}

static double place_on(lunars_axis axis, double index) {
  int low = index > 0 ? (int)fmin(index, axis.count - 2) : 0;
  return axis.at[low] + (index - low) * (axis.at[low + 1] - axis.at[low]);
}

static void transform(OGRCoordinateTransformationH how, int count, double *x, double *y) {
  OCTTransform(how, count, x, y, NULL); /* A point that fails comes back infinite. */
  CPLErrorReset();
}

static void locate(lunars_raster *raster, int count, double *x, double *y) {
  lunars_map_file *file = (lunars_map_file *)raster;
  for (int i = 0; i < count; i++) {
    x[i] /= LUNARS_DEGREE;
    y[i] /= LUNARS_DEGREE;
  }
  transform(file->to_map, count, x, y);
  for (int i = 0; i < count; i++) {
    double east = file->turn > 0 ? file->middle + remainder(x[i] - file->middle, file->turn) : x[i];
    if (!isfinite(east + y[i])) {
      x[i] = y[i] = NAN;
    } else if (file->axes[0].at) {
      x[i] = index_on(file->axes[0], east);
      y[i] = index_on(file->axes[1], y[i]);
    } else { /* GDAL counts from a cell's corner, whatever the file's registration. */
      GDALApplyGeoTransform(file->to_pixel, east, y[i], &x[i], &y[i]);
      x[i] -= .5;
      y[i] -= .5;
    }
  }
}

void lunars_map_file_unlocate(lunars_map_file *file, int count, double *x, double *y) {
  for (int i = 0; i < count; i++) {
    if (file->axes[0].at) {
      x[i] = place_on(file->axes[0], x[i]);
      y[i] = place_on(file->axes[1], y[i]);
    } else {
      GDALApplyGeoTransform(file->from_pixel, x[i] + .5, y[i] + .5, &x[i], &y[i]);
    }
  }
  transform(file->from_map, count, x, y);
  for (int i = 0; i < count; i++) {
    x[i] = remainder(x[i], 360) * LUNARS_DEGREE;
    y[i] *= LUNARS_DEGREE;
  }
}

static OGRSpatialReferenceH parse_crs(const char *text) {
  OGRSpatialReferenceH crs = OSRNewSpatialReference(NULL);
  OSRSetAxisMappingStrategy(crs, OAMS_TRADITIONAL_GIS_ORDER);
  if (!strstr(text, "://") && OSRSetFromUserInput(crs, text) == OGRERR_NONE) return crs;
  OSRRelease(crs);
  return NULL;
}

lunars_vertical lunars_map_file_vertical(const lunars_map_file *file, const char *crs) {
  OGRSpatialReferenceH given = crs ? parse_crs(crs) : NULL;
  OGRSpatialReferenceH chosen =
      given && OSRIsCompound(given) ? given : GDALGetSpatialRef(file->dataset);
  lunars_vertical found = {0};
  if (chosen && OSRIsCompound(chosen)) {
    OGRAxisOrientation way = OAO_Up;
    OSRGetAxis(chosen, "VERT_CS", 0, &way);
    found = (lunars_vertical){OSRGetTargetLinearUnits(chosen, "VERT_CS", NULL), way == OAO_Down};
  }
  if (given) OSRRelease(given);
  return found;
}

static bool choose_crs(lunars_map_file *file) {
  OGRSpatialReferenceH own = GDALGetSpatialRef(file->dataset);
  file->crs = file->settings.crs ? parse_crs(file->settings.crs) : own ? OSRClone(own) : NULL;
  if (!file->crs && file->settings.crs)
    return lunars_map_file_fail(file, "crs is not a coordinate system that PROJ knows");
  if (!file->crs || !(OSRIsGeographic(file->crs) || OSRIsProjected(file->crs)))
    return lunars_map_file_fail(file,
                                "the map does not say what its coordinates are: give crs, such as "
                                "\"EPSG:4326\" if they are WGS84 longitude and latitude");
  if (OSRIsCompound(file->crs)) OSRDemoteTo2D(file->crs, NULL);
  OGRSpatialReferenceH wgs84 = parse_crs("EPSG:4326");
  if (wgs84) {
    file->to_map = OCTNewCoordinateTransformation(wgs84, file->crs);
    file->from_map = OCTNewCoordinateTransformation(file->crs, wgs84);
    OSRRelease(wgs84);
  }
  return (file->to_map && file->from_map) ||
         lunars_map_file_fail(file,
                              "there is no way from the map's coordinates to WGS84: give crs");
}

static bool check_extent(lunars_map_file *file) {
  lunars_raster *raster = &file->raster;
  double x[3] = {0, (raster->columns - 1) / 2., raster->columns - 1};
  double y[3] = {0, (raster->rows - 1) / 2., raster->rows - 1}, north = 0;
  bool sound = true;
  if (OSRIsGeographic(file->crs)) {
    file->turn = 2 * LUNARS_PI / OSRGetAngularUnits(file->crs, NULL);
    raster->period = file->turn / fabs(file->from_pixel[1]);
    GDALApplyGeoTransform(file->from_pixel, x[1] + .5, y[1] + .5, &file->middle, &north);
    sound = fabs(north) + fabs(file->from_pixel[5]) * y[1] < file->turn * .2501 &&
            fabs(file->middle) < 1.5 * file->turn && raster->columns < 1.1 * raster->period;
    if (file->from_pixel[2] != 0 || file->from_pixel[4] != 0) raster->period = 0;
  }
  lunars_map_file_unlocate(file, 3, x, y);
  return (sound && isfinite(x[1] + y[1])) ||
         lunars_map_file_fail(file, "the map's coordinates are not on the Earth in this coordinate "
                                    "system: give the right crs");
}

static bool open_geoid(lunars_map_file *file) {
  OGRSpatialReferenceH from = parse_crs("EPSG:4326+5773"), to = parse_crs("EPSG:4979");
  OGRCoordinateTransformationOptionsH options = OCTNewCoordinateTransformationOptions();
  OCTCoordinateTransformationOptionsSetBallparkAllowed(options, 0);
  if (from && to) file->geoid = OCTNewCoordinateTransformationEx(from, to, options);
  OCTDestroyCoordinateTransformationOptions(options);
  if (from) OSRRelease(from);
  if (to) OSRRelease(to);
  double x = 0, y = 0, z = 0;
  return (file->geoid && OCTTransform(file->geoid, 1, &x, &y, &z) && z != 0) ||
         lunars_map_file_fail(file,
                              "PROJ has no EGM96 geoid: install proj-data, or give the geoid's "
                              "height here as datum_offset_m");
}

static bool find_posts(lunars_map_file *file) {
  const double *edge = file->settings.bounds;
  const double given[6] = {edge[0], (edge[2] - edge[0]) / file->raster.columns, 0, edge[3],
                           0,       (edge[1] - edge[3]) / file->raster.rows};
  memcpy(file->from_pixel, given, sizeof given);
  if (!isnan(edge[0])) file->axes[0].at = NULL;
  return (!isnan(edge[0]) || GDALGetGeoTransform(file->dataset, file->from_pixel) == CE_None) &&
         GDALInvGeoTransform(file->from_pixel, file->to_pixel);
}

bool lunars_map_file_place(lunars_map_file *file, lunars_map_settings settings) {
  int bands = GDALGetRasterCount(file->dataset);
  file->settings = settings;
  file->raster = (lunars_raster){.columns = GDALGetRasterXSize(file->dataset),
                                 .rows = GDALGetRasterYSize(file->dataset),
                                 .tolerance = file->axes[0].at ? LATTICE_TOLERANCE : 0,
                                 .has_sigma = settings.sigma_band > 0,
                                 .locate = locate};
  CPLErrorReset();
  if (settings.band < 1 || settings.band > bands || settings.sigma_band > bands)
    return lunars_map_file_fail(file, "the map has no such band: check band and uncertainty_band");
  if (file->raster.columns < 2 || file->raster.rows < 2)
    return lunars_map_file_fail(file, "a map needs at least two posts each way");
  if (!find_posts(file))
    return lunars_map_file_fail(file,
                                "the map does not say where its posts are: give bounds, and crs");
  bool placed = choose_crs(file) && check_extent(file) && (!settings.egm96 || open_geoid(file));
  file->settings.crs = NULL;
  if (placed) file->raster.read = lunars_map_file_read;
  return placed;
}
