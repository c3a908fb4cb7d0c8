#include "drivers/formats/instruments/instruments.h"

/* Where two read a stream equally well, it is taken for the earlier. */
const lunars_format *const lunars_formats[] = {
    &lunars_format_nmea, &lunars_format_phins,       &lunars_format_pd0,
    &lunars_format_pd6,  &lunars_format_waterlinked, &lunars_format_waterlinked_json,
    &lunars_format_mip,  &lunars_format_stdbin,      &lunars_format_vector,
    &lunars_format_gx3,  &lunars_format_digiquartz,  NULL};

const lunars_encoding *const lunars_encodings[] = {
    &lunars_encoding_nmea, &lunars_encoding_pd0, &lunars_encoding_mip, &lunars_encoding_sbet, NULL};
