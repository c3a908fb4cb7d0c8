/* Long JSON arrays, which would be slow to write from Lua. */
#include "bindings/bindings.h"
#include "drivers/formats/number.h"

/* json_numbers(list, scale, digits): a JSON array, with null for what is not finite. */
static int json_numbers(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  double scale = luaL_checknumber(L, 2), digits = luaL_checknumber(L, 3);
  luaL_argcheck(L, digits >= 1 && digits <= 15, 3, "out of range");
  luaL_Buffer text;
  luaL_buffinit(L, &text);
  luaL_addchar(&text, '[');
  for (lua_Integer i = 1; i <= (lua_Integer)lua_rawlen(L, 1); i++) {
    lua_rawgeti(L, 1, i);
    double value = lua_tonumber(L, -1) * scale;
    lua_pop(L, 1);
    char number[LUNARS_NUMBER_SIZE + 1] = "null", *end = number + 4;
    int decimals =
        value == 0
            ? 0
            : (int)clamp(digits - 1 - floor(log10(fabs(isfinite(value) ? value : 1))), 0, 15);
    if (isfinite(value)) end = lunars_format_fixed(number, value, decimals);
    if (i > 1) luaL_addchar(&text, ',');
    luaL_addlstring(&text, number, (size_t)(end - number));
  }
  luaL_addchar(&text, ']');
  luaL_pushresult(&text);
  return 1;
}

void open_json(lua_State *L) {
  lua_pushcfunction(L, json_numbers);
  lua_setfield(L, -2, "json_numbers");
}
