-- Lunars: aided inertial navigation, composed in Lua.

-- In a checkout the C module is in build/, whether or not the search path says so.
if not package.searchpath("lunars.core", package.cpath) then
  local checkout = debug.getinfo(1, "S").source:match("^@(.-)lua/lunars/init%.lua$")
  package.cpath = (checkout or "./") .. "build/lib/?.so;" .. package.cpath
end

-- A threaded OpenBLAS starts its threads as it loads, unless told not to. Lunars uses one.
local uv = require("luv")
local threads = uv.os_getenv("OPENBLAS_NUM_THREADS")
uv.os_setenv("OPENBLAS_NUM_THREADS", threads or "1")
require("lunars.core")
if not threads then
  uv.os_unsetenv("OPENBLAS_NUM_THREADS")
end

local map = require("lunars.map")

return require("lunars.errors").strict({
  ---Of Lunars, as major.minor.patch.
  ---@type string
  version = require("lunars.version"),
  mission = require("lunars.mission").new,
  load = require("lunars.script").load,
  ---Runs a script's mission over many seeds and variants. The path is from the folder of the calling script.
  ---@type fun(path: string, given: lunars.CampaignOptions): lunars.CampaignResult?
  campaign = function(path, given)
    return require("lunars.campaign").run_beside(path, given)
  end,
  aid = require("lunars.aid"),
  fusion = require("lunars.fusion"),
  process = require("lunars.process"),
  imu = require("lunars.imu"),
  path = require("lunars.path"),
  earth = require("lunars.earth"),
  map = require("lunars.errors").strict({ open = map.open, synthetic = map.synthetic }, "lunars.map"),
  matrix = require("lunars.matrix"),
  rotation = require("lunars.rotation"),
  sonar = require("lunars.sonar"),
  kalman = require("lunars.kalman").new,
  calibrate = require("lunars.calibrate"),
  compare = require("lunars.compare").files,
  format = require("lunars.source.format").new,
  decoder = require("lunars.source.decoder").new,
  encoder = require("lunars.source.encoder").new,
  export = require("lunars.export").file,
  records = require("lunars.source").records,
}, "lunars")
