/* Maps the stamps of a device's own clock to the host's, as its records arrive.
 *
 * No record comes before it was made, so the earliest arrivals trace the device's clock. A line is
 * laid under them, and the mapping is steered gently towards that: an IMU's steps must stay even.
 * The least delay stays in the result. */
#ifndef LUNARS_RECORD_HOST_CLOCK_H
#define LUNARS_RECORD_HOST_CLOCK_H

#include "core/record/record.h"

enum { LUNARS_CLOCK_WINDOWS = 64 };

/* Zero but for `most_slew`, it has seen nothing. Times are seconds after the first record's. */
typedef struct {
  double most_slew; /* seconds a second, beyond the device's own drift */
  bool started;
  long steps; /* times that the device's clock has leapt */
  lunars_time first_stamp, first_arrival, late_since;
  double stamp, delay; /* of the last record: its stamp, and what was added to that */
  double drift, base;  /* the line: delay = base + drift stamp */
  long windows;
  bool is_late; /* the last record was, as all have been from `late_since` */
  struct {
    double stamp, delay;
  } least[LUNARS_CLOCK_WINDOWS];
} lunars_host_clock;

/* With `settling`, nothing rests on the result yet, so the mapping goes straight to the line. */
lunars_time lunars_host_clock_map(lunars_host_clock *clock, lunars_time stamp, lunars_time arrival,
                                  bool settling);

#endif
