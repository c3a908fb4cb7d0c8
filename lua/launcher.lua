#!/usr/bin/env lua5.4
-- The `lunars` command. It finds its modules from its own place: PREFIX/bin, beside share and lib.
collectgarbage("stop") -- until the command line has been read
local prefix = assert(require("luv").fs_realpath(arg[0])):match("^(.*)/[^/]+/[^/]+$")
local paths = {
  LUA_PATH_5_4 = prefix .. "/share/lua/?.lua;" .. prefix .. "/share/lua/?/init.lua;",
  LUA_CPATH_5_4 = prefix .. "/lib/?.so;",
}
package.path = paths.LUA_PATH_5_4 .. package.path
package.cpath = paths.LUA_CPATH_5_4 .. package.cpath
require("lunars.compiled").use(prefix .. "/lib/lunars/compiled")
require("lunars")
os.exit(require("lunars.cli").main(arg, paths), true)
