/* What the reading and the writing of numbers share. */
#ifndef LUNARS_FORMATS_DIGITS_H
#define LUNARS_FORMATS_DIGITS_H

#include <stdbool.h>
#include <stdint.h>

static const double POWERS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static const uint64_t BYTES = 0x0101010101010101;

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* Eight characters as one word, the first in its lowest byte. */
static inline uint64_t in_text_order(uint64_t word) {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  word = __builtin_bswap64(word);
#endif
  return word;
}

#endif
