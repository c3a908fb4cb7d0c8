-- Dead reckoning from one PD0 file, which has an AUV's bottom track, attitude and depth.
--   lunars run scripts/pd0_dead_reckoning.lua --data FOLDER --set file=NAME --set lat_deg=LAT --set lon_deg=LON
-- A PD0 has no position. The defaults are the file and the launch point of an Ocean Observatories Initiative run.
local lunars = require "lunars"
local aid, path = lunars.aid, lunars.path

local mission = lunars.mission { name = "PD0 dead reckoning" }
local file = mission:parameter("file", "adcp_auv_long.adc")
local launch = { lat_deg = mission:parameter("lat_deg", 41.55372), lon_deg = mission:parameter("lon_deg", -70.70513) }

mission:simulate {
  start = { lat_deg = launch.lat_deg, lon_deg = launch.lon_deg, heading_deg = 260, speed_mps = 1.5 },
  path = { path.dive { to_depth_m = 10 }, path.lawnmower { legs = 3, length_m = 200, spacing_m = 40 } },
}

local function source(kind)
  return mission:source { kind = kind, from = file, simulate = { rate_hz = 0.5 } }
end

-- An ensemble comes only every two seconds, in which this vehicle can turn by 20 degrees.
local navigator = mission:dead_reckoning {
  initial = { lat_deg = launch.lat_deg, lon_deg = launch.lon_deg, height_m = 0, position_sigma_m = 5 },
  velocity_walk_mps_per_sqrt_s = 0.1,
  rate_sigma_degps = 6,
}
navigator:aid(aid.dvl { source = source "dvl", velocity_sigma_mps = 0.03, scale_sigma = 0.01 })
navigator:aid(aid.depth { source = source "depth", sigma_m = 0.2 })
navigator:aid(aid.attitude {
  source = source "attitude",
  tilt_sigma_deg = 1,
  heading_sigma_deg = 2,
  heading_bias_sigma_deg = 3,
  heading_bias_tau_s = 300,
})

return mission
