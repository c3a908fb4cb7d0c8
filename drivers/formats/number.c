/* Reading numbers and times. */
#include "drivers/formats/number.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/math/vector.h"
#include "drivers/formats/calendar.h"
#include "drivers/formats/digits.h"

static const uint64_t WHOLE_POWERS[] = {1,
                                        10,
                                        100,
                                        1000,
                                        10000,
                                        100000,
                                        1000000,
                                        10000000,
                                        100000000,
                                        1000000000,
                                        10000000000,
                                        100000000000,
                                        1000000000000,
                                        10000000000000,
                                        100000000000000,
                                        1000000000000000,
                                        10000000000000000,
                                        100000000000000000,
                                        1000000000000000000,
                                        10000000000000000000U};

enum { LONGEST_NUMBER = 400 };

/* digits x 10^exponent, where `dropped` further digits did not fit. */
typedef struct {
  uint64_t digits;
  int exponent, dropped;
  bool negative;
  const char *mantissa_end;
} decimal;

static bool take_sign(const char **at, const char *end) {
  bool negative = *at < end && **at == '-';
  *at += negative | (*at < end && **at == '+');
  return negative;
}

/* Adds to `digits` those that eight characters begin with, and says how many they are. */
static inline int take_eight(const char *at, uint64_t *digits) {
  uint64_t word = 0;
  memcpy(&word, at, sizeof word);
  word = in_text_order(word) ^ 0x30 * BYTES;
  uint64_t others = (word | (word + 0x76 * BYTES)) & 0x80 * BYTES;
  int count = others ? __builtin_ctzll(others) >> 3 : 8;
  if (count == 0) return 0;
  word <<= 64 - 8 * count;
  word = (word * (1 + (10 << 8))) >> 8 & 0x00FF00FF00FF00FF;
  word = (word * (1 + (100 << 16))) >> 16 & 0x0000FFFF0000FFFF;
  *digits = *digits * WHOLE_POWERS[count] + ((word * (1 + (UINT64_C(10000) << 32))) >> 32);
  return count;
}

/* Adds a run of digits to `digits`, which may overflow. */
static const char *take_digits(const char *at, const char *end, uint64_t *digits) {
  for (int count = 8; count == 8 && end - at >= 8; at += count) count = take_eight(at, digits);
  for (; at < end && is_digit(*at); at++) *digits = 10 * *digits + (uint64_t)(*at - '0');
  return at;
}

/* The usual number, with room after it so that no end need be watched: up to 15 digits, a point
 * among them, and no exponent. Gives its end, or null for any other. */
__attribute__((always_inline)) static inline const char *scan_short(lunars_text text, char point,
                                                                    decimal *out) {
  if (text.end - text.begin < 32) return NULL;
  *out = (decimal){.negative = *text.begin == '-'};
  const char *at = text.begin + out->negative;
  int count = 1;
  if (is_digit(at[0]) && at[1] == point)
    out->digits = (uint64_t)(*at - '0');
  else
    count = take_eight(at, &out->digits);
  if (count == 0 || at[count] != point) return NULL;
  at += count + 1;
  int decimals = take_eight(at, &out->digits);
  for (; is_digit(at[decimals]) && decimals < 15; decimals++)
    out->digits = 10 * out->digits + (uint64_t)(at[decimals] - '0');
  out->exponent = -decimals;
  return count + decimals <= 15 && (at[decimals] | 0x20) != 'e' ? at + decimals : NULL;
}

/* For a mantissa of more than 19 digits. */
static void take_leading_digits(const char *at, decimal *out) {
  out->digits = 0;
  for (; at < out->mantissa_end; at++) {
    if (!is_digit(*at)) continue;
    if (out->digits < WHOLE_POWERS[18])
      out->digits = 10 * out->digits + (uint64_t)(*at - '0');
    else
      out->dropped++;
  }
  out->exponent += out->dropped;
}

/* Gives the end of the number that the text begins with, or null. */
static const char *scan(lunars_text text, char point, decimal *out) {
  const char *at = text.begin;
  *out = (decimal){.negative = take_sign(&at, text.end)};
  const char *first = at;
  for (; at < text.end && is_digit(*at); at++)
    out->digits = 10 * out->digits + (uint64_t)(*at - '0');
  long count = at - first, decimals = 0;
  if (at < text.end && *at == point) {
    const char *mark = at + 1;
    at = take_digits(mark, text.end, &out->digits);
    decimals = at - mark;
  }
  if (count + decimals == 0 || at - first > LONGEST_NUMBER) return NULL;
  out->mantissa_end = at;
  out->exponent = (int)-decimals;
  if (count + decimals > 19) take_leading_digits(first, out);
  if (at == text.end || (*at | 0x20) != 'e') return at;
  at++;
  bool down = take_sign(&at, text.end);
  int power = 0;
  for (first = at; at < text.end && is_digit(*at); at++)
    if (power < 10000) power = 10 * power + (*at - '0');
  out->exponent += down ? -power : power;
  return at > first ? at : NULL;
}

static bool parse_word(lunars_text text, double *value) {
  take_sign(&text.begin, text.end);
  size_t length = (size_t)(text.end - text.begin);
  if (length != 3 && length != 8) return false;
  *value = length == 3 && !strncasecmp(text.begin, "nan", 3) ? NAN : INFINITY;
  return isnan(*value) || !strncasecmp(text.begin, "infinity", length);
}

/* Up to 19 digits over a power of ten, as programs write doubles in full. A tenth is a half of a
 * fifth, so it is one division of integers, whose remainder says which way to round. */
static bool divide_exactly(const decimal *number, double *size) {
#ifdef __SIZEOF_INT128__
  int fifths = -number->exponent;
  if (number->dropped > 0 || number->digits == 0 || fifths < 1 || fifths > 27) return false;
  unsigned low = (unsigned)fifths / 2, high = ((unsigned)fifths + 1) / 2;
  uint64_t divisor = (WHOLE_POWERS[low] >> low) * (WHOLE_POWERS[high] >> high);
  int shift = 62 + __builtin_clzll(number->digits) - __builtin_clzll(divisor);
  __extension__ unsigned __int128 wide = (unsigned __int128)number->digits << shift;
  uint64_t quotient = (uint64_t)(wide / divisor); /* of 62 or 63 bits */
  quotient |= (uint64_t)wide != quotient * divisor;
  *size = ldexp((double)(int64_t)quotient, -shift - fifths);
  return true;
#else
  (void)number;
  (void)size;
  return false;
#endif
}

static double size_of_long(const char *begin, const decimal *number) {
  double size = 0;
  if (divide_exactly(number, &size)) return size;
  /* With no decimal mark left in it, the locale cannot matter to strtod. */
  char plain[LONGEST_NUMBER + 16], *end = plain;
  for (const char *at = begin; at < number->mantissa_end; at++)
    if (is_digit(*at)) *end++ = *at;
  (void)snprintf(end, 16, "e%d", number->exponent - number->dropped);
  return strtod(plain, NULL);
}

static const double SIGNS[] = {1, -1};

__attribute__((noinline)) static const char *take_any_number(lunars_text text, char point,
                                                             double *value) {
  decimal number;
  const char *end = scan(text, point, &number);
  if (!end) return NULL;
  double size = (double)number.digits;
  /* Where both operands are exact, one operation rounds correctly (Clinger, 1990). */
  if (number.digits <= UINT64_C(1) << 53 && abs(number.exponent) <= 22)
    size = number.exponent < 0 ? size / POWERS[-number.exponent] : size * POWERS[number.exponent];
  else
    size = size_of_long(text.begin, &number);
  *value = size * SIGNS[number.negative];
  return end;
}

const char *lunars_take_number(lunars_text text, char point, double *value) {
  decimal number;
  const char *end = scan_short(text, point, &number);
  if (!end) return take_any_number(text, point, value);
  *value = (double)(int64_t)number.digits / POWERS[-number.exponent] * SIGNS[number.negative];
  return end;
}

bool lunars_parse_number(lunars_text text, char point, double *value) {
  double number = 0;
  const char *end = lunars_take_number(text, point, &number);
  if (!end || end != text.end) return parse_word(text, value);
  *value = number;
  return true;
}

const char *lunars_take_time(lunars_text text, char point, int exponent, lunars_time *time) {
  decimal number;
  const char *end = scan_short(text, point, &number);
  if (!end) end = scan(text, point, &number);
  if (!end) return NULL;
  const uint64_t limit = (uint64_t)LUNARS_MAX_SECONDS * LUNARS_SECOND;
  uint64_t count = number.digits;
  exponent += number.exponent;
  if (exponent > 0 && count > 0 &&
      (exponent > 19 || __builtin_mul_overflow(count, WHOLE_POWERS[exponent], &count)))
    return NULL;
  for (; exponent < 0 && count > 0; exponent++) count = (count + (exponent == -1 ? 5 : 0)) / 10;
  if (count > limit) return NULL;
  *time = number.negative ? -(lunars_time)count : (lunars_time)count;
  return end;
}

bool lunars_parse_time(lunars_text text, char point, int exponent, lunars_time *time) {
  lunars_time found = 0;
  const char *end = lunars_take_time(text, point, exponent, &found);
  if (!end || end != text.end) return false;
  *time = found;
  return true;
}

/* Between `least` and `most` digits, then one of the `followers` unless that is null. */
static bool take_field(const char **at, const char *end, int least, int most, const char *followers,
                       int *value) {
  int length = 0;
  for (*value = 0; *at < end && is_digit(**at) && length < most; length++)
    *value = 10 * *value + (*(*at)++ - '0');
  if (length < least) return false;
  if (!followers) return true;
  return *at < end && **at && strchr(followers, *(*at)++);
}

static bool take_date(const char **at, const char *end, lunars_time *time) {
  lunars_date date = {0};
  if (!take_field(at, end, 4, 4, "-/", &date.year) ||
      !take_field(at, end, 1, 2, "-/", &date.month) || !take_field(at, end, 1, 2, NULL, &date.day))
    return false;
  lunars_time midnight = lunars_date_time(date);
  if (midnight != LUNARS_NO_TIME) *time = midnight;
  return midnight != LUNARS_NO_TIME;
}

static bool take_clock(const char *at, const char *end, char point, lunars_time *time) {
  int hours = 0, minutes = 0, zone_hours = 0, zone_minutes = 0;
  if (!take_field(&at, end, 1, 2, ":", &hours) || !take_field(&at, end, 2, 2, ":", &minutes))
    return false;
  const char *zone = at;
  while (zone < end && (is_digit(*zone) || *zone == '.' || *zone == point)) zone++;
  lunars_time seconds = 0;
  if (!lunars_parse_time((lunars_text){at, zone}, '.', 9, &seconds) &&
      !lunars_parse_time((lunars_text){at, zone}, point, 9, &seconds))
    return false;
  int sign = 0;
  if (zone < end && *zone == 'Z') {
    zone++;
  } else if (zone < end && (*zone == '+' || *zone == '-')) {
    sign = *zone++ == '-' ? -1 : 1;
    if (!take_field(&zone, end, 2, 2, NULL, &zone_hours)) return false;
    zone += zone < end && *zone == ':';
    take_field(&zone, end, 0, 2, NULL, &zone_minutes);
  }
  if (zone != end || hours > 23 || minutes > 59 || seconds >= 61 * LUNARS_SECOND) return false;
  minutes += 60 * hours - sign * (60 * zone_hours + zone_minutes);
  *time += seconds + (lunars_time)minutes * 60 * LUNARS_SECOND;
  return true;
}

bool lunars_parse_date(lunars_text text, char point, lunars_time *time) {
  const char *at = text.begin;
  *time = 0;
  if (!take_date(&at, text.end, time)) return take_clock(text.begin, text.end, point, time);
  if (at == text.end) return true;
  return (*at == 'T' || *at == ' ') && take_clock(at + 1, text.end, point, time);
}

bool lunars_parse_hhmmss(lunars_text text, char point, lunars_time *time) {
  lunars_time packed = 0;
  if (!lunars_parse_time(text, point, 9, &packed) || packed < 0) return false;
  int whole = (int)(packed / LUNARS_SECOND % 100000000);
  *time = lunars_date_time((lunars_date){1970, 1, 1, whole / 10000, whole / 100 % 100, whole % 100,
                                         (long)(packed % LUNARS_SECOND)});
  return *time != LUNARS_NO_TIME && packed < 240000 * LUNARS_SECOND;
}
