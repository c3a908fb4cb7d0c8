-- An AUV with an IMU, a DVL, a depth gauge, and USBL fixes from a ship. Make it your own vehicle.
--   lunars run STARTER_FILE --out out                     simulates it; then open out/report.html
--   lunars run STARTER_FILE --out out --save-logs         also writes out/logs, which shows the form of each log
--   lunars run STARTER_FILE --data out/logs --out again   navigates a folder of logs; add --smooth to smooth
--   lunars check STARTER_FILE                             lists the states and aids, and runs nothing
local lunars = require "lunars"
local aid, path = lunars.aid, lunars.path

local mission = lunars.mission { name = "STARTER_NAME" }

-- The world to simulate when there are no logs and no ports. Its sensors get the errors that are stated below.
mission:simulate {
  start = { lat_deg = 43.6, lon_deg = 7.3, heading_deg = 20, speed_mps = 1.5 },
  path = { path.dive { to_depth_m = 30 }, path.lawnmower { legs = 3, length_m = 200, spacing_m = 40 } },
  waves = { heave_m = 0.1, roll_deg = 2, pitch_deg = 1 },
}

-- With --data, each source reads the file named after it: imu.csv, dvl.csv and so on; `from` names another.
-- To go live, give each source a port and a format instead, and run with no --data. `lunars ports` lists the
-- serial ones, and --simulate still runs the simulation. For example:
--   { kind = "imu", from = "serial:/dev/ttyUSB0:460800", format = "mip" }
--   { kind = "dvl", from = "serial:/dev/ttyUSB1:115200", format = "pd0" }
--   { kind = "depth", from = "serial:/dev/ttyUSB1:115200", format = "pd0" }, as one port may serve several
--   { kind = "usbl", from = "udp:0.0.0.0:50110", format = "nmea" }
local imu = mission:source { kind = "imu" }
local dvl = mission:source { kind = "dvl" }
local depth = mission:source { kind = "depth" }
local usbl = mission:source { kind = "usbl", simulate = { rate_hz = 0.2 } }

-- A name ends in its unit, and any unit of that kind will do: sigma_cm = 5 is sigma_m = 0.05.
local ins = mission:ins {
  imu = imu,
  model = lunars.imu.tactical, -- or consumer_mems, industrial_mems, marine_fog, hg9900, or a datasheet's figures
  -- Nothing is said of the start, so it is found from the fixes and the motion. If you know it, give it:
  -- initial = { lat_deg = 43.6, lon_deg = 7.3, position_sigma_m = 5, heading_deg = 20, heading_sigma_deg = 3 },
}

-- Lever arms are forward, right and down from the point that the solution is of; here, the IMU.
-- Sigmas are one standard deviation. The report says so if the data does not bear them out.
ins:aid(aid.dvl {
  source = dvl,
  lever_arm_m = { 0.6, 0, 0.3 },
  beam_sigma_mps = 0.01,
  scale_sigma = 0.005, -- A sigma for a sensor's error makes that a state, which is then estimated.
})
ins:aid(aid.depth { source = depth, lever_arm_m = { -0.4, 0, 0 }, sigma_m = 0.05 })
ins:aid(aid.usbl { source = usbl, lever_arm_m = { 0, 0, -0.3 }, sigma_m = 1.5 })

-- To try a change without editing: lunars run STARTER_FILE --set usbl.sigma_m=5 --set dvl.gate=4
return mission
