#include "drivers/formats/local_date.h"

#include <string.h>

#include "drivers/formats/calendar.h"
#include "drivers/formats/digits.h"

typedef struct {
  int value, digits; /* none for a month's name */
  char follower;
} part;

static char lower(char c) { return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c); }

static int take_month(lunars_text *text) {
  static const char *const NAMES[] = {"january",   "february", "march",    "april",
                                      "may",       "june",     "july",     "august",
                                      "september", "october",  "november", "december"};
  char word[10];
  size_t size = 0;
  while (text->begin < text->end && size < sizeof word && lower(*text->begin) >= 'a' &&
         lower(*text->begin) <= 'z')
    word[size++] = lower(*text->begin++);
  for (int i = 0; i < 12; i++)
    if (size >= 3 && size <= strlen(NAMES[i]) && memcmp(word, NAMES[i], size) == 0) return i + 1;
  return 0;
}

static bool take_part(lunars_text *text, part *found) {
  *found = (part){0};
  while (text->begin < text->end && is_digit(*text->begin) && found->digits++ < 5)
    found->value = 10 * found->value + (*text->begin++ - '0');
  if (found->digits == 0) found->value = take_month(text);
  if (text->begin == text->end) return true;
  found->follower = *text->begin++;
  while (text->begin < text->end && *text->begin == ' ') text->begin++;
  return found->follower && strchr("/.-, ", found->follower);
}

/* Only a year in full is surely the last of the three. */
static bool take_date(lunars_text *text, lunars_date_order order, lunars_time *time) {
  part first, second, year;
  if (!take_part(text, &first) || !take_part(text, &second) || !take_part(text, &year))
    return false;
  bool named = !first.digits || !second.digits;
  if (year.digits != 4 && !(year.digits == 2 && (order || named))) return false;
  if (named)
    order = first.digits ? LUNARS_DAY_FIRST : LUNARS_MONTH_FIRST;
  else if (!order && first.follower == '.')
    order = LUNARS_DAY_FIRST;
  part day = order == LUNARS_DAY_FIRST ? first : second,
       month = order == LUNARS_DAY_FIRST ? second : first;
  *time = lunars_date_time(
      (lunars_date){.year = year.digits == 2 ? lunars_full_year(year.value) : year.value,
                    .month = month.value,
                    .day = day.value});
  return order && day.digits && *time != LUNARS_NO_TIME;
}

static bool take_clock(lunars_text text, char point, lunars_time *time) {
  const lunars_time noon = LUNARS_DAY / 2;
  char half = 0;
  if (text.end - text.begin > 2 && lower(text.end[-1]) == 'm') {
    half = lower(text.end[-2]);
    text.end -= text.end[-3] == ' ' ? 3 : 2;
  }
  size_t size = (size_t)(text.end - text.begin);
  const char *colon = memchr(text.begin, ':', size < 3 ? size : 3);
  char whole[] = "00:00:00";
  if (colon && text.end - colon == 3) { /* It has no seconds. */
    memcpy(whole + 5 - size, text.begin, size);
    text = (lunars_text){whole, whole + sizeof whole - 1};
  }
  if (!colon || !lunars_parse_date(text, point, time)) return false;
  if (!half) return true;
  bool fits = (half == 'a' || half == 'p') && *time >= noon / 12 && *time < noon + noon / 12;
  *time = *time % noon + (half == 'p' ? noon : 0);
  return fits;
}

bool lunars_parse_local_date(lunars_text text, char point, lunars_date_order order,
                             lunars_time *time) {
  lunars_text rest = text;
  lunars_time clock = 0;
  if (!take_date(&rest, order, time)) return take_clock(text, point, time);
  if (rest.begin < rest.end && !take_clock(rest, point, &clock)) return false;
  *time += clock;
  return true;
}
