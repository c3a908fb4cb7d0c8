/* Runs of little-endian IEEE 754 single-precision numbers, whatever the host's byte order. */
#ifndef LUNARS_FORMATS_FLOAT32_H
#define LUNARS_FORMATS_FLOAT32_H

#include <stddef.h>

enum { LUNARS_FLOAT32_SIZE = 4 };

/* `bytes` holds `count` times LUNARS_FLOAT32_SIZE bytes, at any alignment. Neither can fail. */
void lunars_float32_decode(const char *bytes, size_t count, float *values);
void lunars_float32_encode(const float *values, size_t count, char *bytes);

#endif
