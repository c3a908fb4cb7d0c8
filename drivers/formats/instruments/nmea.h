/* NMEA 0183: what its sentences' readers share. */
#ifndef LUNARS_FORMATS_NMEA_H
#define LUNARS_FORMATS_NMEA_H

#include "drivers/formats/instruments/instruments.h"

/* Cell 0 is the address, so that cell n is the standard's field n. */
typedef lunars_frame_use lunars_sentence_reader(lunars_instrument *self, lunars_cells *cells);

typedef struct {
  const char *address; /* Three letters are taken from any talker. */
  const char *tag;     /* what the first field must be, or null */
  int fields;          /* the fewest that it has */
  lunars_sentence_reader *read;
} lunars_sentence;

lunars_sum lunars_nmea_check(const lunars_instrument *self, lunars_text frame);
/* Has a sentence read by its entry in a list, which ends with a null address. `shapes` keeps how
 * many cells each entry had with a checksum: one with fewer and none has been cut. Where that is
 * null, a checksum is required. */
lunars_frame_use lunars_nmea_read(lunars_instrument *self, lunars_text frame,
                                  const lunars_sentence *sentences, uint8_t *shapes);

typedef struct {
  lunars_cycle fix;
  lunars_time fix_of_day;
  int position_rank;
  bool refused, other_datum;
  bool bad_heading, bad_tilt, bad_heave; /* as a Seapath last said */
  /* How many more of a lesser sentence to pass over, since a better one said the same. */
  int spare_headings, spare_depths;
  uint8_t shapes[32];
} lunars_nmea_state;
LUNARS_STATE_FITS(lunars_nmea_state);

static inline lunars_nmea_state *lunars_nmea_state_of(lunars_instrument *self) {
  return (lunars_nmea_state *)self->state;
}

/* nmea_fix.c */
lunars_sentence_reader lunars_read_gga, lunars_read_rmc, lunars_read_gll, lunars_read_gst,
    lunars_read_vtg, lunars_read_zda, lunars_read_dtm;
void lunars_nmea_flush(lunars_instrument *self);

/* nmea_motion.c */
lunars_sentence_reader lunars_read_hdt, lunars_read_hdg, lunars_read_rot, lunars_read_vbw,
    lunars_read_dpt, lunars_read_dbt, lunars_read_psxn20, lunars_read_psxn23;

/* nmea_acoustic.c */
lunars_sentence_reader lunars_read_psimssb, lunars_read_psonlld, lunars_read_sntta;

#endif
