/* The pose as a script's model sees it. Values are worked out when asked for. */
#include "bindings/bindings.h"
#include "core/record/kinds.h"

static const char POSE[] = "lunars.pose";

enum { POSITION = 1, VELOCITY = 2, ATTITUDE = 4, RATE = 8 };
/* After the nine of an `ins` record. */
enum { BODY_VELOCITY = 9, BODY_RATE = 12, TIME = 15 };

static const struct {
  const char *name;
  int which;
  unsigned parts;
  bool in_degrees;
} VALUES[] = {
    {"time_s", TIME, 0, false},
    {"lat_deg", 0, POSITION, true},
    {"lon_deg", 1, POSITION, true},
    {"height_m", 2, POSITION, false},
    {"vn_mps", 3, POSITION | VELOCITY, false},
    {"ve_mps", 4, POSITION | VELOCITY, false},
    {"vd_mps", 5, POSITION | VELOCITY, false},
    {"roll_deg", 6, POSITION | ATTITUDE, true},
    {"pitch_deg", 7, POSITION | ATTITUDE, true},
    {"heading_deg", 8, POSITION | ATTITUDE, true},
    {"roll_rad", 6, POSITION | ATTITUDE, false},
    {"pitch_rad", 7, POSITION | ATTITUDE, false},
    {"heading_rad", 8, POSITION | ATTITUDE, false},
    {"vx_mps", BODY_VELOCITY, VELOCITY | ATTITUDE, false},
    {"vy_mps", BODY_VELOCITY + 1, VELOCITY | ATTITUDE, false},
    {"vz_mps", BODY_VELOCITY + 2, VELOCITY | ATTITUDE, false},
    {"rate_x_radps", BODY_RATE, RATE, false},
    {"rate_y_radps", BODY_RATE + 1, RATE, false},
    {"rate_z_radps", BODY_RATE + 2, RATE, false},
};

pose_view *push_pose(lua_State *L, const lunars_pose *pose) {
  pose_view *view = bind_new(L, POSE, sizeof *view, 0);
  view->pose = *pose;
  return view;
}

static pose_view *look_at(lua_State *L, int index, unsigned parts) {
  pose_view *view = luaL_checkudata(L, index, POSE);
  view->parts |= parts;
  return view;
}

static double value_of(pose_view *view, int which) {
  const lunars_pose *pose = &view->pose;
  if (which == TIME) return lunars_seconds(pose->time);
  if (which >= BODY_RATE) return vec3_dot(pose->rate, vec3_axis(which - BODY_RATE));
  if (which >= BODY_VELOCITY)
    return vec3_dot(mat3_column(pose->body_to_earth, which - BODY_VELOCITY), pose->velocity);
  if (!view->has_fields) lunars_pose_to_fields(pose, view->fields);
  view->has_fields = true;
  return view->fields[which];
}

/* The upvalue maps a name to a method or to its place in VALUES. */
static int index_pose(lua_State *L) {
  lua_settop(L, 2);
  lua_pushvalue(L, 2);
  int type = lua_rawget(L, lua_upvalueindex(1));
  if (type == LUA_TFUNCTION) return 1;
  if (type != LUA_TNUMBER)
    return luaL_error(L, "a pose has no '%s'; it has %s", luaL_tolstring(L, 2, NULL),
                      lua_tostring(L, lua_upvalueindex(2)));
  size_t i = (size_t)lua_tointeger(L, -1) % (sizeof VALUES / sizeof *VALUES);
  double value = value_of(look_at(L, 1, VALUES[i].parts), VALUES[i].which);
  lua_pushnumber(L, VALUES[i].in_degrees ? value / LUNARS_DEGREE : value);
  return 1;
}

/* The line to another pose, or to a table with lat_deg, lon_deg and height_m. */
static vec3 check_sight(lua_State *L, unsigned parts) {
  vec3 from = look_at(L, 1, parts)->pose.position;
  if (!lua_istable(L, 2)) return vec3_sub(look_at(L, 2, POSITION)->pose.position, from);
  vec3 geodetic = {field_number(L, 2, "lat_deg", NAN) * LUNARS_DEGREE,
                   field_number(L, 2, "lon_deg", NAN) * LUNARS_DEGREE,
                   field_number(L, 2, "height_m", NAN)};
  luaL_argcheck(L, vec3_finite(geodetic), 2, "a place needs lat_deg, lon_deg and height_m");
  return vec3_sub(lunars_position_from_geodetic(geodetic), from);
}

static mat3 local_axes(lua_State *L) {
  return lunars_ned_to_earth(lunars_place_of(look_at(L, 1, POSITION)->pose.position));
}

static mat3 own_axes(lua_State *L) { return look_at(L, 1, ATTITUDE)->pose.body_to_earth; }

static int distance_to(lua_State *L) {
  lua_pushnumber(L, vec3_norm(check_sight(L, POSITION)));
  return 1;
}

static int offset_to(lua_State *L) {
  return push_vec3(L, mat3_unapply(local_axes(L), check_sight(L, POSITION)));
}

static int sight_to(lua_State *L) {
  return push_vec3(L, mat3_unapply(own_axes(L), check_sight(L, POSITION)));
}

static int to_ned(lua_State *L) {
  return push_vec3(L, mat3_unapply(local_axes(L), mat3_apply(own_axes(L), check_vec3(L, 2))));
}

static int from_ned(lua_State *L) {
  return push_vec3(L, mat3_unapply(own_axes(L), mat3_apply(local_axes(L), check_vec3(L, 2))));
}

void open_pose(lua_State *L) {
  static const luaL_Reg methods[] = {{"distance_to", distance_to}, {"offset_to", offset_to},
                                     {"sight_to", sight_to},       {"to_ned", to_ned},
                                     {"from_ned", from_ned},       {NULL, NULL}};
  luaL_newmetatable(L, POSE);
  luaL_newlib(L, methods);
  lua_pushliteral(L, "distance_to, offset_to, sight_to, to_ned, from_ned");
  for (size_t i = 0; i < sizeof VALUES / sizeof *VALUES; i++) {
    lua_pushinteger(L, (lua_Integer)i);
    lua_setfield(L, -3, VALUES[i].name);
    lua_pushfstring(L, ", %s", VALUES[i].name);
    lua_concat(L, 2);
  }
  lua_pushcclosure(L, index_pose, 2);
  lua_setfield(L, -2, "__index");
  lua_pop(L, 1);
}
