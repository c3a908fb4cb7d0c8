/* Compasses, speed logs and echo sounders, and a Seapath's attitude. */
#include "drivers/formats/instruments/nmea.h"

/* A lesser sentence is used again after this many of it without the better one. */
enum { SPARES = 32 };

static double degrees(lunars_cells *cells, int index) {
  return lunars_cells_within(cells, index, -360, 360) * LUNARS_DEGREE;
}

static bool is_spare(int *spares) { return *spares > 0 && (*spares)-- > 0; }

lunars_frame_use lunars_read_hdt(lunars_instrument *self, lunars_cells *cells) {
  lunars_nmea_state *state = lunars_nmea_state_of(self);
  double heading = degrees(cells, 1);
  lunars_cells_letter(cells, 2, "T");
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  if (isnan(heading) || state->bad_heading) return LUNARS_FRAME_READ;
  state->spare_headings = SPARES;
  lunars_emit(self, LUNARS_REPORT_HEADING, LUNARS_UNSTAMPED)[0] = lunars_bearing(heading);
  return LUNARS_FRAME_READ;
}

/* It is a true heading only with the variation. */
lunars_frame_use lunars_read_hdg(lunars_instrument *self, lunars_cells *cells) {
  double heading = degrees(cells, 1), deviation = lunars_cells_sided(cells, 2, "EW");
  double variation = lunars_cells_sided(cells, 4, "EW");
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  if (isnan(heading) || is_spare(&lunars_nmea_state_of(self)->spare_headings))
    return LUNARS_FRAME_READ;
  if (!isnan(deviation)) heading += deviation * LUNARS_DEGREE;
  double *value = lunars_emit(self, LUNARS_REPORT_HEADING, LUNARS_UNSTAMPED);
  value[0] = lunars_bearing(heading + variation * LUNARS_DEGREE);
  value[1] = lunars_bearing(heading);
  return LUNARS_FRAME_READ;
}

lunars_frame_use lunars_read_rot(lunars_instrument *self, lunars_cells *cells) {
  double per_minute = lunars_cells_number(cells, 1);
  bool valid = lunars_cells_letter(cells, 2, "AV") == 'A';
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  if (valid && !isnan(per_minute))
    lunars_emit(self, LUNARS_REPORT_TURN_RATE, LUNARS_UNSTAMPED)[0] =
        per_minute * LUNARS_DEGREE / 60;
  return LUNARS_FRAME_READ;
}

lunars_frame_use lunars_read_vbw(lunars_instrument *self, lunars_cells *cells) {
  double speeds[2][2];
  for (int i = 0; i < 2; i++) {
    double unit = lunars_cells_letter(cells, 3 + 3 * i, "AV") == 'A' ? LUNARS_KNOT : NAN;
    for (int k = 0; k < 2; k++) speeds[i][k] = lunars_cells_number(cells, 1 + 3 * i + k) * unit;
  }
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  double *value = lunars_emit(self, LUNARS_REPORT_DVL, LUNARS_UNSTAMPED);
  memcpy(value + LUNARS_DVL_WATER, speeds[0], sizeof speeds[0]);
  memcpy(value + LUNARS_DVL_VELOCITY, speeds[1], sizeof speeds[1]);
  lunars_dvl_choose_track(value);
  return LUNARS_FRAME_READ;
}

/* A sounder that has lost the bottom may say 0. */
static lunars_frame_use sound(lunars_instrument *self, double below, double offset) {
  if (!(below > 0)) return LUNARS_FRAME_READ;
  double *value = lunars_emit(self, LUNARS_REPORT_ALTIMETER, LUNARS_UNSTAMPED);
  value[0] = below;
  value[1] = offset;
  return LUNARS_FRAME_READ;
}

lunars_frame_use lunars_read_dpt(lunars_instrument *self, lunars_cells *cells) {
  double below = lunars_cells_number(cells, 1), offset = lunars_cells_number(cells, 2);
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  if (below > 0) lunars_nmea_state_of(self)->spare_depths = SPARES;
  return sound(self, below, offset);
}

lunars_frame_use lunars_read_dbt(lunars_instrument *self, lunars_cells *cells) {
  double below = lunars_cells_number(cells, 3);
  if (isnan(below)) below = lunars_cells_number(cells, 1) * .3048;
  if (isnan(below)) below = lunars_cells_number(cells, 5) * 1.8288;
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  return sound(self, is_spare(&lunars_nmea_state_of(self)->spare_depths) ? NAN : below, NAN);
}

lunars_frame_use lunars_read_psxn20(lunars_instrument *self, lunars_cells *cells) {
  lunars_nmea_state *state = lunars_nmea_state_of(self);
  bool invalid[3];
  for (int i = 0; i < 3; i++) invalid[i] = lunars_cells_letter(cells, 3 + i, "012") == '2';
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  state->bad_heave = invalid[0];
  state->bad_heading = invalid[1];
  state->bad_tilt = invalid[2];
  return LUNARS_FRAME_READ;
}

lunars_frame_use lunars_read_psxn23(lunars_instrument *self, lunars_cells *cells) {
  const lunars_nmea_state *state = lunars_nmea_state_of(self);
  double roll = degrees(cells, 2), pitch = degrees(cells, 3), heading = degrees(cells, 4);
  double heave = lunars_cells_number(cells, 5);
  if (cells->bad) return LUNARS_FRAME_MALFORMED;
  double *value = lunars_emit(self, LUNARS_REPORT_ATTITUDE, LUNARS_UNSTAMPED);
  value[0] = state->bad_tilt ? NAN : roll;
  value[1] = state->bad_tilt ? NAN : pitch;
  value[LUNARS_ATTITUDE_HEADING] = state->bad_heading ? NAN : lunars_bearing(heading);
  value[LUNARS_ATTITUDE_HEAVE] = state->bad_heave ? NAN : heave;
  return LUNARS_FRAME_READ;
}
