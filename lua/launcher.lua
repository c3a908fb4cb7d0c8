#!/usr/bin/env lua5.4
-- The `lunars` command. It finds its modules from its own place, so an installed tree may be moved or linked to.
collectgarbage("stop") -- until the command line has been read

---@param message string
local function fail(message)
  io.stderr:write("lunars: ", message, "\n")
  os.exit(1)
end

-- Where luv is a rock, it may not be found until the tree is; the path is then LuaRocks' own, and is no link.
local has_luv, uv = pcall(require, "luv")
local own_path = has_luv and uv.fs_realpath(arg[0]) or arg[0]

-- Start again under that path: messages tell the command from a script by it, and the command spawns itself by it.
if own_path ~= arg[0] then
  arg[0] = own_path -- luacheck: ignore 122
  return assert(loadfile(own_path))()
end

---The nearest folder above that has the modules: PREFIX, a LuaRocks tree, or build/, whose paths have no 5.4.
---@return string? modules, string? libraries
local function find_modules()
  local folder = own_path:match("^(.*)/")
  while folder do
    for _, layout in ipairs({ { "/share/lua/5.4", "/lib/lua/5.4" }, { "/share/lua", "/lib" } }) do
      local file <close> = io.open(folder .. layout[1] .. "/lunars/init.lua")
      if file then
        return folder .. layout[1], folder .. layout[2]
      end
    end
    folder = folder:match("^(.*)/")
  end
end

local modules, libraries = find_modules()
if modules and modules:find("[?;]") then
  fail(modules .. ": Lua cannot load modules from a path with ? or ; in it")
end
local paths = {
  LUA_PATH_5_4 = modules and modules .. "/?.lua;" .. modules .. "/?/init.lua;" or "",
  LUA_CPATH_5_4 = libraries and libraries .. "/?.so;" or "",
}
package.path = paths.LUA_PATH_5_4 .. package.path
package.cpath = paths.LUA_CPATH_5_4 .. package.cpath

local loaded, cli = pcall(function()
  if libraries then
    require("lunars.compiled").use(libraries .. "/lunars/compiled")
  end
  return require("lunars") and require("lunars.cli")
end)
if not loaded then
  local missing = tostring(cli):match("module '(.-)' not found")
  if missing and missing:find("^lunars") then
    fail(("%s has no module %s beside it; link to an installed command, rather than copy it"):format(own_path, missing))
  end
  fail(
    missing and ("the Lua module %s is missing; on Debian, install lua-%s"):format(missing, missing) or tostring(cli)
  )
end
os.exit(cli.main(arg, paths), true)
