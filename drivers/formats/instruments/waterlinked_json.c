/* Water Linked's JSON reports, an object to a line. The parser, jsmn, allocates nothing. */
#define JSMN_STATIC
#define JSMN_STRICT
#include <jsmn.h>

#include "drivers/formats/instruments/instruments.h"

enum { MOST_TOKENS = 256, BEAMS = 4 };

typedef struct {
  const char *text;
  jsmntok_t token[MOST_TOKENS];
  int count;
  bool bad;
} document;

static lunars_text text_of(const document *json, int index) {
  if (index < 0) return (lunars_text){json->text, json->text};
  return (lunars_text){json->text + json->token[index].start, json->text + json->token[index].end};
}

/* The token after this one and all that is inside it. */
static int after(const document *json, int index) {
  int next = index + 1;
  while (next < json->count && json->token[next].start < json->token[index].end) next++;
  return next;
}

/* The value of an object's key, or -1. */
static int member(const document *json, int object, const char *key) {
  int end = after(json, object);
  for (int i = object + 1; i + 1 < end; i = after(json, i + 1))
    if (lunars_text_is(text_of(json, i), key)) return i + 1;
  return -1;
}

static bool says(const document *json, int object, const char *key, const char *word) {
  return lunars_text_is(text_of(json, member(json, object, key)), word);
}

static double number(document *json, int object, const char *key) {
  int index = member(json, object, key);
  double value = NAN;
  if (index < 0 || lunars_text_is(text_of(json, index), "null")) return NAN;
  json->bad |= !lunars_parse_number(text_of(json, index), '.', &value);
  return value;
}

static int read_beams(document *json, double beams[BEAMS][3]) {
  int list = member(json, 0, "transducers"), end = list < 0 ? 0 : after(json, list), count = 0;
  for (int i = list + 1; i < end && count < BEAMS; i = after(json, i), count++) {
    beams[count][0] = number(json, i, "id");
    beams[count][1] = number(json, i, "velocity");
    beams[count][2] = says(json, i, "beam_valid", "true") ? number(json, i, "distance") : NAN;
  }
  return count;
}

static lunars_frame_use read_velocity(lunars_instrument *self, document *json, bool water) {
  vec3 velocity = {number(json, 0, "vx"), number(json, 0, "vy"), number(json, 0, "vz")};
  double altitude = number(json, 0, "altitude"), merit = number(json, 0, "fom"), beams[BEAMS][3];
  double time = number(json, 0, "time_of_validity"), step = number(json, 0, "time");
  int count = read_beams(json, beams);
  if (json->bad || member(json, 0, "velocity_valid") < 0) return LUNARS_FRAME_MALFORMED;
  lunars_stamp stamp = lunars_waterlinked_stamp(self, time, step);
  double *value = lunars_emit(self, LUNARS_REPORT_DVL, stamp);
  if (says(json, 0, "velocity_valid", "true")) {
    vec3_store(velocity, value + (water ? LUNARS_DVL_WATER : LUNARS_DVL_VELOCITY));
    value[LUNARS_DVL_ALTITUDE] = altitude > 0 && !water ? altitude : NAN;
    value[LUNARS_DVL_SIGMA] = merit;
  }
  lunars_dvl_choose_track(value);
  for (int i = 0; i < count && !water; i++)
    lunars_waterlinked_beam(self, stamp, beams[i][0], beams[i][1], beams[i][2]);
  return LUNARS_FRAME_READ;
}

static lunars_frame_use read_position(lunars_instrument *self, document *json) {
  static const char *const KEYS[] = {"x", "y", "z", "std", "roll", "pitch", "yaw"};
  double values[7], time = number(json, 0, "ts"), status = number(json, 0, "status");
  for (int i = 0; i < 7; i++) values[i] = number(json, 0, KEYS[i]);
  if (json->bad) return LUNARS_FRAME_MALFORMED;
  if (!(status > 0)) lunars_waterlinked_odometry(self, time, values);
  return LUNARS_FRAME_READ;
}

/* Early firmware gives no type. Any type but the plain one, or another mode, is not bottom track.
 */
static lunars_frame_use read(lunars_instrument *self, lunars_text frame) {
  document json = {.text = frame.begin};
  jsmn_parser parser;
  jsmn_init(&parser);
  json.count = jsmn_parse(&parser, frame.begin, lunars_text_size(frame), json.token, MOST_TOKENS);
  if (json.count < 1 || json.token[0].type != JSMN_OBJECT) return LUNARS_FRAME_MALFORMED;
  if (says(&json, 0, "type", "position_local")) return read_position(self, &json);
  if (says(&json, 0, "type", "velocity_water")) return read_velocity(self, &json, true);
  bool untyped = member(&json, 0, "type") < 0 && member(&json, 0, "velocity_valid") >= 0;
  if (!untyped && !says(&json, 0, "type", "velocity")) return LUNARS_FRAME_UNUSED;
  bool bottom = member(&json, 0, "tracking_mode") < 0 || says(&json, 0, "tracking_mode", "bottom");
  return read_velocity(self, &json, !bottom);
}

const lunars_format lunars_format_waterlinked_json = {
    .name = "waterlinked_json", .markers = {"{"}, .read = read};
