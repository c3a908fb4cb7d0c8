-- Lunars: aided inertial navigation, composed in Lua.

-- In a checkout the C module is in build/, whether or not the search path says so.
if not package.searchpath("lunars.core", package.cpath) then
  local checkout = debug.getinfo(1, "S").source:match("^@(.-)lua/lunars/init%.lua$")
  package.cpath = (checkout or "./") .. "build/lib/?.so;" .. package.cpath
end

return require("lunars.errors").strict({
  version = require("lunars.version"),
  mission = require("lunars.mission").new,
  aid = require("lunars.aid"),
  process = require("lunars.process"),
  imu = require("lunars.imu"),
  path = require("lunars.path"),
  earth = require("lunars.earth"),
  matrix = require("lunars.matrix"),
  rotation = require("lunars.rotation"),
  kalman = require("lunars.kalman").new,
  compare = require("lunars.compare").files,
  records = require("lunars.source.log").records,
}, "lunars")
