/* A receiver's fix. It says one fix in several sentences, which make one report: as several they
 * would be fused several times over. */
#include "drivers/formats/instruments/nmea.h"

/* In the order in which their positions are preferred. */
enum { VTG = 1, GST = 2, GLL = 4, RMC = 8, GGA = 16 };

/* Modes that are not a measurement: estimated, manual, none and simulated. */
static bool is_measured(lunars_text mode) {
  return mode.begin == mode.end || !strchr("EMNS", *mode.begin);
}

static double angle_of(lunars_cells *cells, int index, const char *sides, double most) {
  double packed = lunars_cells_sided(cells, index, sides), degrees = trunc(packed / 100);
  double minutes = packed - 100 * degrees;
  cells->bad |= fabs(minutes) > 60 || fabs(degrees + minutes / 60) > most;
  return (degrees + minutes / 60) * LUNARS_DEGREE;
}

typedef struct {
  double lat, lon;
} position;

static position position_of(lunars_cells *cells, int index) {
  return (position){angle_of(cells, index, "NS", 90), angle_of(cells, index + 2, "EW", 180)};
}

void lunars_nmea_flush(lunars_instrument *self) {
  lunars_nmea_state *state = lunars_nmea_state_of(self);
  const double *value = state->fix.report.record.value;
  if (!state->fix.parts || state->fix.sent || state->refused) return;
  if (state->position_rank == 0 && isnan(value[LUNARS_GNSS_VELOCITY])) return;
  lunars_report_send(self, &state->fix.report);
  state->fix.sent = true;
}

/* The values of the fix that a sentence is part of. One with no time joins the fix before it. */
static double *join(lunars_instrument *self, unsigned part, lunars_time of_day,
                    lunars_time midnight) {
  lunars_nmea_state *state = lunars_nmea_state_of(self);
  lunars_cycle *fix = &state->fix;
  bool timed = of_day != LUNARS_NO_TIME;
  if (!fix->parts || (timed ? of_day != state->fix_of_day : (fix->parts & part) != 0)) {
    lunars_nmea_flush(self);
    lunars_cycle_begin(self, fix, LUNARS_REPORT_GNSS);
    state->fix_of_day = of_day;
    state->position_rank = 0;
    state->refused = false;
  }
  fix->parts |= part;
  if (timed) {
    fix->report.record.time = lunars_stamp_of_day(self, of_day, midnight, LUNARS_CLOCK_UTC).time;
    fix->report.clock = LUNARS_CLOCK_UTC;
  }
  return fix->report.record.value;
}

/* If any sentence says that there is no fix, what the others repeat is stale. */
static bool place(lunars_instrument *self, int rank, position at, bool valid) {
  lunars_nmea_state *state = lunars_nmea_state_of(self);
  double *value = state->fix.report.record.value;
  state->refused |= !valid || state->other_datum;
  if (isnan(at.lat + at.lon) || (at.lat == 0 && at.lon == 0) || rank <= state->position_rank)
    return false;
  state->position_rank = rank;
  value[LUNARS_FIX_GEODETIC] = at.lat;
  value[LUNARS_FIX_GEODETIC + 1] = at.lon;
  return true;
}

static void move(double *value, double speed, double course) {
  if (isnan(speed) || (isnan(course) && !isnan(value[LUNARS_GNSS_SPEED]))) return;
  value[LUNARS_GNSS_SPEED] = speed;
  value[LUNARS_GNSS_VELOCITY] = speed * cos(course * LUNARS_DEGREE);
  value[LUNARS_GNSS_VELOCITY + 1] = speed * sin(course * LUNARS_DEGREE);
}

static lunars_frame_use done(lunars_instrument *self) {
  if (lunars_cycle_is_whole(&lunars_nmea_state_of(self)->fix)) lunars_nmea_flush(self);
  return LUNARS_FRAME_READ;
}

static double metres(lunars_cells *cells, int index) {
  double value = lunars_cells_number(cells, index);
  char unit = lunars_cells_letter(cells, index + 1, "MmFf");
  return unit == 'F' || unit == 'f' ? value * .3048 : value;
}

lunars_frame_use lunars_read_gga(lunars_instrument *self, lunars_cells *cells) {
  lunars_time of_day = lunars_cells_clock(cells, 1);
  position at = position_of(cells, 2);
  double quality = lunars_cells_number(cells, 6), satellites = lunars_cells_number(cells, 7);
  double hdop = lunars_cells_number(cells, 8);
  double altitude = metres(cells, 9), separation = cells->count > 12 ? metres(cells, 11) : NAN;
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  double *value = join(self, GGA, of_day, LUNARS_NO_TIME);
  /* Qualities 6 to 8 are not measurements. Some receivers also coast, on no satellites, at 1. */
  bool valid =
      quality >= 1 && !(quality >= 6 && quality <= 8) && !(quality == 1 && satellites == 0);
  if (place(self, GGA, at, valid)) {
    value[LUNARS_FIX_GEODETIC + 2] = altitude + separation;
    value[LUNARS_FIX_ALTITUDE] = altitude;
    value[LUNARS_FIX_SEPARATION] = separation;
    value[LUNARS_GNSS_QUALITY] = quality;
    value[LUNARS_GNSS_SATELLITES] = satellites;
    value[LUNARS_GNSS_HDOP] = hdop;
  }
  return done(self);
}

lunars_frame_use lunars_read_rmc(lunars_instrument *self, lunars_cells *cells) {
  lunars_time of_day = lunars_cells_clock(cells, 1), midnight = LUNARS_NO_TIME;
  bool valid = lunars_cells_letter(cells, 2, "AV") == 'A' && is_measured(cells->cell[12]);
  position at = position_of(cells, 3);
  double speed = lunars_cells_number(cells, 7), course = lunars_cells_number(cells, 8);
  int date[3];
  if (lunars_cells_pairs(cells, 9, 3, date) && valid)
    midnight = lunars_date_time(
        (lunars_date){.year = lunars_full_year(date[2]), .month = date[1], .day = date[0]});
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  move(join(self, RMC, of_day, midnight), speed * LUNARS_KNOT, course);
  place(self, RMC, at, valid);
  return done(self);
}

lunars_frame_use lunars_read_gll(lunars_instrument *self, lunars_cells *cells) {
  position at = position_of(cells, 1);
  lunars_time of_day = lunars_cells_clock(cells, 5);
  bool valid = lunars_cells_letter(cells, 6, "AV") != 'V' && is_measured(cells->cell[7]);
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  join(self, GLL, of_day, LUNARS_NO_TIME);
  place(self, GLL, at, valid);
  return done(self);
}

lunars_frame_use lunars_read_gst(lunars_instrument *self, lunars_cells *cells) {
  lunars_time of_day = lunars_cells_clock(cells, 1);
  double sigmas[3];
  for (int i = 0; i < 3; i++) sigmas[i] = lunars_cells_number(cells, 6 + i);
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  double *value = join(self, GST, of_day, LUNARS_NO_TIME);
  for (int i = 0; i < 3; i++) value[LUNARS_FIX_SIGMA + i] = sigmas[i] > 0 ? sigmas[i] : NAN;
  return done(self);
}

/* The oldest form has no letters between its four numbers. */
lunars_frame_use lunars_read_vtg(lunars_instrument *self, lunars_cells *cells) {
  bool bare = cells->count == 5 && !lunars_text_is(cells->cell[2], "T");
  if (!bare && cells->count < 7) return LUNARS_FRAME_MALFORMED;
  double course = lunars_cells_number(cells, 1);
  double speed = lunars_cells_number(cells, bare ? 3 : 5) * LUNARS_KNOT;
  if (isnan(speed)) speed = lunars_cells_number(cells, bare ? 4 : 7) / 3.6;
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  double *value = join(self, VTG, LUNARS_NO_TIME, LUNARS_NO_TIME);
  /* RMC's has a time, and so is surely this fix's. */
  if (is_measured(cells->cell[9]) && isnan(value[LUNARS_GNSS_VELOCITY])) move(value, speed, course);
  return done(self);
}

lunars_frame_use lunars_read_zda(lunars_instrument *self, lunars_cells *cells) {
  lunars_time of_day = lunars_cells_clock(cells, 1), midnight = LUNARS_NO_TIME;
  double day = lunars_cells_within(cells, 2, 0, 31), month = lunars_cells_within(cells, 3, 0, 12);
  double year = lunars_cells_within(cells, 4, 0, 9999);
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  if (!isnan(day + month + year))
    midnight =
        lunars_date_time((lunars_date){.year = year < 100 ? lunars_full_year((int)year) : (int)year,
                                       .month = (int)month,
                                       .day = (int)day});
  lunars_stamp_of_day(self, of_day, midnight, LUNARS_CLOCK_UTC);
  return LUNARS_FRAME_READ;
}

/* Positions on a local datum may be hundreds of metres from those on WGS84. */
lunars_frame_use lunars_read_dtm(lunars_instrument *self, lunars_cells *cells) {
  lunars_text datum = cells->cell[1];
  bool other = datum.begin < datum.end && !lunars_text_is(datum, "W84");
  lunars_nmea_state_of(self)->other_datum = other;
  if (other)
    lunars_instrument_damage(self, &self->counts.malformed,
                             "the datum is not WGS84, so its positions are left out");
  return LUNARS_FRAME_READ;
}
