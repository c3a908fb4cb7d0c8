/* Water Linked's serial reports. Their axes are forward-right-down already. */
#include "drivers/formats/instruments/instruments.h"

typedef struct {
  lunars_stamp stamp; /* of the last velocity */
  bool stamped;
  char last_form;
  double last_sum;
} waterlinked_state;
LUNARS_STATE_FITS(waterlinked_state);

/* A sum of steps is out by a step for every lost report, so arrival times are better. */
lunars_stamp lunars_waterlinked_stamp(lunars_instrument *self, double microseconds,
                                      double step_ms) {
  waterlinked_state *state = (waterlinked_state *)self->state;
  if (fabs(microseconds) <= LUNARS_MAX_SECONDS * 1e6) {
    state->stamp = lunars_stamp_at(self, llround(microseconds) * 1000, LUNARS_CLOCK_DEVICE);
  } else if (step_ms >= 0 && step_ms < 1e9 && self->decoder.arrival == LUNARS_NO_TIME) {
    lunars_time sum = self->counter == LUNARS_NO_TIME ? 0 : self->counter;
    state->stamp = lunars_stamp_counted(self, lunars_time_shifted(sum, llround(step_ms * 1e6)), 0);
  } else {
    state->stamp = LUNARS_UNSTAMPED;
  }
  state->stamped = true;
  return state->stamp;
}

void lunars_waterlinked_beam(lunars_instrument *self, lunars_stamp stamp, double beam,
                             double velocity, double range) {
  double *value = lunars_emit(self, LUNARS_REPORT_BEAM, stamp);
  value[0] = beam + 1;
  value[1] = range > 0 ? velocity : NAN;
  value[2] = range > 0 ? range : NAN;
}

void lunars_waterlinked_odometry(lunars_instrument *self, double seconds, const double *values) {
  lunars_time time = lunars_time_or_none(seconds);
  lunars_stamp stamp = {time, time == LUNARS_NO_TIME ? LUNARS_CLOCK_NONE : LUNARS_CLOCK_DEVICE};
  double *value = lunars_emit(self, LUNARS_REPORT_ODOMETRY, stamp);
  for (int i = 0; i < 7; i++) value[i] = values[i] * (i < 4 ? 1 : LUNARS_DEGREE);
}

/* The cells of one form of velocity report. The last is always empty. */
typedef struct {
  char form;
  int velocity, valid, altitude, merit, time, step, cells;
} layout;
enum { NONE = LUNARS_MAX_CELLS - 1 };

static lunars_frame_use read_velocity(lunars_instrument *self, lunars_cells *cells, layout at) {
  waterlinked_state *state = (waterlinked_state *)self->state;
  double velocity[3];
  for (int i = 0; i < 3; i++) velocity[i] = lunars_cells_number(cells, at.velocity + i);
  bool valid = lunars_cells_letter(cells, at.valid, "yn") == 'y';
  double altitude = lunars_cells_number(cells, at.altitude);
  double merit = lunars_cells_number(cells, at.merit), time = lunars_cells_number(cells, at.time);
  double step = lunars_cells_number(cells, at.step);
  if (cells->bad || cells->count < at.cells || cells->count > NONE) return LUNARS_FRAME_MALFORMED;
  /* A unit that sends both the old report and the new says each velocity twice. */
  double sum = velocity[0] + 3 * velocity[1] + 7 * velocity[2] + step;
  bool twice = state->last_form && state->last_form != at.form && state->last_sum == sum;
  state->last_form = at.form;
  state->last_sum = sum;
  if (twice) return LUNARS_FRAME_UNUSED;
  double *value = lunars_emit(self, LUNARS_REPORT_DVL, lunars_waterlinked_stamp(self, time, step));
  if (valid) {
    memcpy(value + (at.form == 's' ? LUNARS_DVL_WATER : LUNARS_DVL_VELOCITY), velocity,
           sizeof velocity);
    value[LUNARS_DVL_ALTITUDE] = altitude > 0 ? altitude : NAN;
    value[LUNARS_DVL_SIGMA] = merit;
  }
  lunars_dvl_choose_track(value);
  return LUNARS_FRAME_READ;
}

static lunars_frame_use read_numbers(lunars_instrument *self, lunars_cells *cells, char form) {
  const waterlinked_state *state = (waterlinked_state *)self->state;
  lunars_stamp stamp = state->stamped ? state->stamp : LUNARS_UNSTAMPED;
  double numbers[9];
  int count = form == 'p' ? 9 : 4;
  for (int i = 0; i < count; i++) numbers[i] = lunars_cells_number(cells, 1 + i);
  if (cells->bad || cells->count <= count) return LUNARS_FRAME_MALFORMED;
  if (form == 'u') lunars_waterlinked_beam(self, stamp, numbers[0], numbers[1], numbers[2]);
  for (int i = 0; i < 4 && form == 't'; i++)
    lunars_waterlinked_beam(self, stamp, i, NAN, numbers[i]);
  if (form == 'p' && numbers[8] == 0) lunars_waterlinked_odometry(self, numbers[0], numbers + 1);
  return LUNARS_FRAME_READ;
}

static lunars_sum check(const lunars_instrument *self, lunars_text frame) {
  (void)self;
  return lunars_check_line(frame, 0, LUNARS_CHECKSUM_CRC8) ? LUNARS_SUM_BAD : LUNARS_SUM_GOOD;
}

static lunars_frame_use read(lunars_instrument *self, lunars_text frame) {
  lunars_cells cells;
  lunars_cells_split(&cells, lunars_before_checksum(frame), ',');
  if (lunars_text_size(cells.cell[0]) != 3) return LUNARS_FRAME_FOREIGN;
  char form = cells.cell[0].begin[2];
  if (form == 'z') return read_velocity(self, &cells, (layout){form, 1, 4, 5, 6, 8, 10, 11});
  if (form == 'x') return read_velocity(self, &cells, (layout){form, 2, 7, 6, 5, NONE, 1, 8});
  if (form == 's' && cells.count > 5) /* A shorter one is the status of its clock. */
    return read_velocity(self, &cells, (layout){form, 1, 4, NONE, 5, 7, 9, 10});
  return form == 'u' || form == 't' || form == 'p' ? read_numbers(self, &cells, form)
                                                   : LUNARS_FRAME_UNUSED;
}

const lunars_format lunars_format_waterlinked = {
    .name = "waterlinked", .markers = {"wr"}, .splits = true, .check = check, .read = read};
