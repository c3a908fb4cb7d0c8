#include "drivers/formats/number.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "drivers/formats/calendar.h"

static const double POWERS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

enum { LONGEST_NUMBER = 400 };

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* digits x 10^exponent, where `dropped` further digits did not fit. */
typedef struct {
  uint64_t digits;
  int exponent, dropped;
  bool negative;
  const char *mantissa_end;
} decimal;

static bool take_sign(const char **at, const char *end) {
  bool negative = *at < end && **at == '-';
  if (*at < end && (negative || **at == '+')) ++*at;
  return negative;
}

static bool scan(lunars_text text, char point, decimal *out) {
  const char *at = text.begin, *mark = NULL;
  *out = (decimal){.negative = take_sign(&at, text.end)};
  const char *first = at;
  for (; at < text.end; at++) {
    if (is_digit(*at) && out->digits < UINT64_C(1000000000000000000))
      out->digits = 10 * out->digits + (uint64_t)(*at - '0');
    else if (is_digit(*at))
      out->dropped++;
    else if (*at == point && !mark)
      mark = at;
    else
      break;
  }
  if (at - first == (mark ? 1 : 0) || at - first > LONGEST_NUMBER) return false;
  out->mantissa_end = at;
  out->exponent = out->dropped - (mark ? (int)(at - mark) - 1 : 0);
  if (at == text.end) return true;
  if (*at != 'e' && *at != 'E') return false;
  at++;
  bool down = take_sign(&at, text.end);
  int power = 0;
  for (first = at; at < text.end && is_digit(*at); at++)
    if (power < 10000) power = 10 * power + (*at - '0');
  out->exponent += down ? -power : power;
  return at > first && at == text.end;
}

static bool parse_word(lunars_text text, double *value) {
  take_sign(&text.begin, text.end);
  size_t length = (size_t)(text.end - text.begin);
  if (length != 3 && length != 8) return false;
  *value = length == 3 && !strncasecmp(text.begin, "nan", 3) ? NAN : INFINITY;
  return isnan(*value) || !strncasecmp(text.begin, "infinity", length);
}

bool lunars_parse_number(lunars_text text, char point, double *value) {
  decimal number;
  if (!scan(text, point, &number)) return parse_word(text, value);
  if (number.digits <= UINT64_C(1) << 53 && abs(number.exponent) <= 22) {
    /* Both operands are exact, so one operation rounds correctly (Clinger, 1990). */
    double digits = (double)number.digits;
    *value =
        number.exponent < 0 ? digits / POWERS[-number.exponent] : digits * POWERS[number.exponent];
  } else { /* With no decimal mark left in it, the locale cannot matter to strtod. */
    char plain[LONGEST_NUMBER + 16], *end = plain;
    for (const char *at = text.begin; at < number.mantissa_end; at++)
      if (is_digit(*at)) *end++ = *at;
    (void)snprintf(end, 16, "e%d", number.exponent - number.dropped);
    *value = strtod(plain, NULL);
  }
  if (number.negative) *value = -*value;
  return true;
}

bool lunars_parse_time(lunars_text text, char point, int exponent, lunars_time *time) {
  decimal number;
  if (!scan(text, point, &number)) return false;
  const uint64_t limit = (uint64_t)LUNARS_MAX_SECONDS * LUNARS_SECOND;
  uint64_t count = number.digits;
  for (exponent += number.exponent; exponent > 0 && count > 0; exponent--) {
    if (count > limit / 10) return false;
    count *= 10;
  }
  for (; exponent < 0 && count > 0; exponent++) count = (count + (exponent == -1 ? 5 : 0)) / 10;
  *time = number.negative ? -(lunars_time)(count & INT64_MAX) : (lunars_time)(count & INT64_MAX);
  return count <= limit;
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

static char *format_scaled(char *out, uint64_t scaled, int decimals) {
  char reversed[24];
  int length = 0;
  for (; scaled > 0 || length <= decimals; scaled /= 10)
    reversed[length++] = (char)('0' + scaled % 10);
  while (length > 0) {
    if (length == decimals) *out++ = '.';
    *out++ = reversed[--length];
  }
  return out;
}

char *lunars_format_significant(char *out, double value, int digits) {
  char local[2 * LUNARS_NUMBER_SIZE];
  (void)snprintf(local, sizeof local, "%.*g", digits, value);
  bool marked = !isfinite(value);
  for (const char *at = local; *at; at++) {
    bool plain = is_digit(*at) || strchr("+-einfa", *at);
    if (plain || !marked) *out++ = (char)(plain ? *at : '.');
    marked |= !plain;
  }
  return out;
}

char *lunars_format_fixed(char *out, double value, int decimals) {
  double size = fabs(value), scaled = size * POWERS[decimals];
  if (!(scaled < 0x1p52)) return lunars_format_significant(out, value, 17);
  uint64_t whole = (uint64_t)scaled;
  double rest = scaled - (double)whole;
  /* The product was rounded once already; at a tie, ask which way. */
  double lost = rest == .5 ? fma(size, POWERS[decimals], -scaled) : 0;
  whole += rest > .5 || (rest == .5 && (lost > 0 || (lost == 0 && whole % 2 == 1)));
  if (value < 0 && whole > 0) *out++ = '-';
  return format_scaled(out, whole, decimals);
}

char *lunars_format_time(char *out, lunars_time time) {
  uint64_t count = (uint64_t)llabs(time);
  int decimals = 9;
  for (; decimals > 3 && count % 1000 == 0; decimals -= 3) count /= 1000;
  if (time < 0) *out++ = '-';
  return format_scaled(out, count, decimals);
}
