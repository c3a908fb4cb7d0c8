/* NMEA 0183 sentences, and the makers' own that are framed like them. */
#include "drivers/formats/instruments/nmea.h"

lunars_sum lunars_nmea_check(const lunars_instrument *self, lunars_text frame) {
  (void)self;
  return lunars_check_line(frame, 1, LUNARS_CHECKSUM_XOR);
}

static bool is_address(lunars_text text) {
  for (const char *at = text.begin; at < text.end; at++)
    if (!(*at >= 'A' && *at <= 'Z') && !(*at >= '0' && *at <= '9')) return false;
  return lunars_text_size(text) >= 3;
}

static bool matches(const lunars_sentence *sentence, const lunars_cells *cells) {
  lunars_text address = cells->cell[0];
  if (strlen(sentence->address) == 3 && lunars_text_size(address) == 5 && *address.begin != 'P')
    address.begin += 2;
  return lunars_text_is(address, sentence->address) &&
         (!sentence->tag || lunars_text_is(cells->cell[1], sentence->tag));
}

lunars_frame_use lunars_nmea_read(lunars_instrument *self, lunars_text frame,
                                  const lunars_sentence *sentences, uint8_t *shapes) {
  lunars_cells cells;
  frame.begin++;
  lunars_cells_split(&cells, lunars_before_checksum(frame), ',');
  if (!is_address(cells.cell[0])) return LUNARS_FRAME_FOREIGN;
  int entry = 0;
  while (sentences[entry].address && !matches(&sentences[entry], &cells)) entry++;
  if (!sentences[entry].address) return LUNARS_FRAME_UNUSED;
  bool checked = lunars_before_checksum(frame).end < frame.end;
  if (checked && shapes) shapes[entry] = (uint8_t)cells.count;
  bool whole = checked || (shapes && cells.count >= shapes[entry]);
  return whole && cells.count > sentences[entry].fields ? sentences[entry].read(self, &cells)
                                                        : LUNARS_FRAME_MALFORMED;
}

static lunars_frame_use read(lunars_instrument *self, lunars_text frame) {
  static const lunars_sentence SENTENCES[] = {{"GGA", NULL, 10, lunars_read_gga},
                                              {"RMC", NULL, 9, lunars_read_rmc},
                                              {"GLL", NULL, 4, lunars_read_gll},
                                              {"GST", NULL, 8, lunars_read_gst},
                                              {"VTG", NULL, 4, lunars_read_vtg},
                                              {"ZDA", NULL, 4, lunars_read_zda},
                                              {"DTM", NULL, 1, lunars_read_dtm},
                                              {"HDT", NULL, 2, lunars_read_hdt},
                                              {"HDG", NULL, 3, lunars_read_hdg},
                                              {"ROT", NULL, 2, lunars_read_rot},
                                              {"VBW", NULL, 3, lunars_read_vbw},
                                              {"DPT", NULL, 2, lunars_read_dpt},
                                              {"DBT", NULL, 4, lunars_read_dbt},
                                              {"PSXN", "20", 5, lunars_read_psxn20},
                                              {"PSXN", "23", 5, lunars_read_psxn23},
                                              {"PSIMSSB", NULL, 11, lunars_read_psimssb},
                                              {"PSONLLD", NULL, 7, lunars_read_psonlld},
                                              {"SNTTA", NULL, 5, lunars_read_sntta},
                                              {NULL, NULL, 0, NULL}};
  return lunars_nmea_read(self, frame, SENTENCES, lunars_nmea_state_of(self)->shapes);
}

const lunars_format lunars_format_nmea = {.name = "nmea",
                                          .markers = {"$", "!"},
                                          .splits = true,
                                          .check = lunars_nmea_check,
                                          .read = read,
                                          .flush = lunars_nmea_flush};
