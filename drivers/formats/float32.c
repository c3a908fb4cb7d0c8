#include "drivers/formats/float32.h"

#include <stdint.h>
#include <string.h>

_Static_assert(sizeof(float) == LUNARS_FLOAT32_SIZE, "float must be IEEE 754 single precision");

void lunars_float32_decode(const char *bytes, size_t count, float *values) {
  const unsigned char *from = (const unsigned char *)bytes;
  for (size_t i = 0; i < count; i++, from += LUNARS_FLOAT32_SIZE) {
    uint32_t bits =
        from[0] | (uint32_t)from[1] << 8 | (uint32_t)from[2] << 16 | (uint32_t)from[3] << 24;
    memcpy(&values[i], &bits, sizeof bits);
  }
}

void lunars_float32_encode(const float *values, size_t count, char *bytes) {
  unsigned char *to = (unsigned char *)bytes;
  for (size_t i = 0; i < count; i++) {
    uint32_t bits = 0;
    memcpy(&bits, &values[i], sizeof bits);
    for (int k = 0; k < LUNARS_FLOAT32_SIZE; k++) *to++ = (unsigned char)(bits >> 8 * k);
  }
}
