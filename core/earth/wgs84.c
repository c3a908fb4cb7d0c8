#include "core/earth/wgs84.h"

#define A LUNARS_EARTH_RADIUS
#define F LUNARS_EARTH_FLATTENING
#define B (A * (1 - F))
#define E2 (F * (2 - F))

/* Somigliana's constants, and m = rate^2 a^2 b / GM (NIMA TR8350.2). */
static const double EQUATOR_GRAVITY = 9.7803253359, SOMIGLIANA = 0.00193185265241;
static const double SPIN_RATIO = 0.00344978650684;

/* Bowring's iteration on unnormalised sines and cosines: no trigonometry, no special case. */
lunars_place lunars_place_of(vec3 position) {
  double axial = sqrt(square(position.x) + square(position.y)), z = position.z;
  double sine = z, cosine = (1 - F) * axial, north = z, out = axial;
  if (axial + fabs(z) < 1e5) return (lunars_place){{0, 0, 1}, -B};
  for (int pass = 0; pass < 2; pass++) {
    double k = 1 / sqrt(sine * sine + cosine * cosine), s = sine * k, c = cosine * k;
    north = z + E2 / (1 - E2) * B * s * s * s;
    out = axial - E2 * A * c * c * c;
    sine = (1 - F) * north;
    cosine = out;
  }
  double k = 1 / sqrt(north * north + out * out), spread = axial > 0 ? out * k / axial : 0;
  vec3 up = {position.x * spread, position.y * spread, north * k};
  return (lunars_place){up, vec3_dot(position, up) - A * sqrt(1 - E2 * square(up.z))};
}

static double transverse_radius(lunars_place place) {
  return A / sqrt(1 - E2 * square(place.up.z));
}

vec3 lunars_place_position(lunars_place place) {
  double radius = transverse_radius(place);
  vec3 position = vec3_scale(place.up, radius + place.height);
  position.z -= E2 * radius * place.up.z;
  return position;
}

vec3 lunars_position_from_geodetic(vec3 geodetic) {
  double c = cos(geodetic.x);
  vec3 up = {c * cos(geodetic.y), c * sin(geodetic.y), sin(geodetic.x)};
  return lunars_place_position((lunars_place){up, geodetic.z});
}

static double cos_latitude(lunars_place place) {
  return sqrt(square(place.up.x) + square(place.up.y));
}

vec3 lunars_place_geodetic(lunars_place place) {
  double c = cos_latitude(place);
  return (vec3){atan2(place.up.z, c), c > 0 ? atan2(place.up.y, place.up.x) : 0, place.height};
}

mat3 lunars_ned_to_earth(lunars_place place) {
  double c = cos_latitude(place);
  vec3 east = c > 0 ? (vec3){-place.up.y / c, place.up.x / c, 0} : (vec3){0, 1, 0};
  return mat3_from_columns(vec3_cross(place.up, east), east, vec3_scale(place.up, -1));
}

mat3 lunars_vertical_turn(lunars_place place) {
  mat3 axes = lunars_ned_to_earth(place);
  vec3 north = mat3_column(axes, 0), east = mat3_column(axes, 1);
  double transverse = transverse_radius(place);
  double meridian = transverse * square(transverse / A) * (1 - E2);
  return mat3_add_scaled(mat3_outer(vec3_scale(north, 1 / (transverse + place.height)), east),
                         mat3_outer(east, north), -1 / (meridian + place.height));
}

mat3 lunars_ned_turn(lunars_place place) {
  vec3 east = mat3_column(lunars_ned_to_earth(place), 1);
  double to_axis = fmax((transverse_radius(place) + place.height) * cos_latitude(place), 1e-3);
  return mat3_add_scaled(lunars_vertical_turn(place), mat3_outer(place.up, east),
                         place.up.z / to_axis);
}

static double surface_gravity(double sine2) {
  return EQUATOR_GRAVITY * (1 + SOMIGLIANA * sine2) / sqrt(1 - E2 * sine2);
}

static double height_slope(double sine2) { return 2 / A * (1 + F + SPIN_RATIO - 2 * F * sine2); }

double lunars_gravity(lunars_place place) {
  double sine2 = square(place.up.z), h = place.height;
  return surface_gravity(sine2) * (1 - height_slope(sine2) * h + 3 / (A * A) * h * h);
}

vec3 lunars_gravity_vector(lunars_place place) {
  return vec3_scale(place.up, -lunars_gravity(place));
}

mat3 lunars_gravity_gradient(lunars_place place) {
  double sine2 = square(place.up.z), gravity = lunars_gravity(place);
  mat3 up_gradient = mat3_mul(mat3_skew(vec3_scale(place.up, -1)), lunars_vertical_turn(place));
  double per_height = surface_gravity(sine2) * (6 / (A * A) * place.height - height_slope(sine2));
  double per_sine =
      gravity * place.up.z * (2 * SOMIGLIANA / (1 + SOMIGLIANA * sine2) + E2 / (1 - E2 * sine2));
  vec3 size_gradient =
      vec3_add_scaled(vec3_scale(place.up, per_height), mat3_row(up_gradient, 2), per_sine);
  return mat3_add_scaled(mat3_scale(up_gradient, -gravity), mat3_outer(place.up, size_gradient),
                         -1);
}
