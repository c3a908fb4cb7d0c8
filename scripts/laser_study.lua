-- Where to point a laser: each strategy's bound, and the particle filter's error over seeded flights.
--   lunars run scripts/laser_study.lua --set map=dem.tif --set runs=20
-- Errors are in three dimensions, from a quarter of the way on. It also draws what each direction is worth.
local lunars = require "lunars"

local study = lunars.mission { name = "laser study" }
local runs, seconds = study:parameter("runs", 2), study:parameter("duration_s", 400)
local set = { ["laser.map"] = study:parameter "map", north_km = study:parameter("north_km", 0), duration_s = seconds }
set["imu.particles"] = study:parameter("particles", 10000)

local function flight(beam, seed)
  set.beam = beam
  return lunars.load("laser_trn.lua", { seed = seed, set = set, out = study.out, report = false })
end

local function bound(beam)
  local sum, count = 0, 0
  for row in lunars.records(flight(beam, 1):run({ bound = true }).paths["bound.csv"]) do
    if row.time_s >= seconds / 4 then
      sum, count = sum + row.sigma_n_m ^ 2 + row.sigma_e_m ^ 2 + row.sigma_d_m ^ 2, count + 1
    end
  end
  return math.sqrt(sum / count)
end

print "| Beam | Bound (m) | Filter (m) | Worst run (m) | Honesty |"
print "|---|---|---|---|---|"
for _, beam in ipairs { "nadir", "tripod", "trace", "covariance" } do
  local squares, worst, honesty = 0, 0, 0
  for seed = 1, runs do
    local paths = flight(beam, seed):run().paths
    local found = lunars.compare(paths["solution.csv"], paths["truth.csv"], { after_s = seconds / 4 })
    squares, worst = squares + found.position_rms_m ^ 2, math.max(worst, found.position_rms_m)
    honesty = honesty + found.mean_ratio_squared
  end
  print(
    ("| %s | %.2f | %.2f | %.2f | %.2f |"):format(beam, bound(beam), math.sqrt(squares / runs), worst, honesty / runs)
  )
end

local mission = flight("covariance", 1)
local run <close> = mission:start()
run:advance(seconds / 2)
local information = run:information(mission.navigator.aids[1])
information:save(study.out .. "/information.csv")
information:save(study.out .. "/information.svg")
print(("\nThe information halfway, over azimuth and angle off nadir: %s/information.svg"):format(study.out))
