-- The INS alone, with the seabed, with gravity and with both, under each estimator, over seeded dives.
--   lunars run scripts/map_study.lua --set runs=100 --set seabed=depths.tif --set gravity=gravity.tif
-- Errors count from the tenth hour. A run is valid if it ends within 2 km of the truth, and within three
-- of its own sigmas.
local lunars = require "lunars"

local study = lunars.mission { name = "map study" }
local runs = study:parameter("runs", 4)
local seabed, gravity = study:parameter "seabed", study:parameter "gravity"
local hours, particles = study:parameter("hours", 60), study:parameter("particles", 2000)

local function row(maps, estimator)
  local squares, honesty, valid = 0, 0, 0
  for seed = 1, runs do
    local set = { ["seabed.map"] = seabed, ["gravity.map"] = gravity, hours = hours }
    set["seabed.enabled"], set["gravity.enabled"] = maps[2], maps[3]
    set["ins.estimator"], set["ins.particles"] = estimator, particles
    local summary = lunars.load("two_maps.lua", { seed = seed, set = set }):run { out = study.out, report = false }
    local found =
      lunars.compare(summary.paths["solution.csv"], summary.paths["truth.csv"], { after_h = math.min(10, hours / 2) })
    local sigma = math.sqrt(summary.final.sigma_n_m ^ 2 + summary.final.sigma_e_m ^ 2)
    squares = squares + found.horizontal_rms_m ^ 2
    honesty = honesty + (found.axes.north_m.mean_ratio_squared + found.axes.east_m.mean_ratio_squared) / 2
    valid = valid + (found.horizontal_final_m < math.min(2000, 3 * sigma) and 1 or 0)
  end
  print(
    ("| %s | %s | %.0f | %.2f | %.0f%% |"):format(
      maps[1],
      estimator,
      math.sqrt(squares / runs),
      honesty / runs,
      100 * valid / runs
    )
  )
end

print "| Maps | Estimator | Error (m) | Honesty | Valid runs |"
print "|---|---|---|---|---|"
row({ "none", false, false }, "kalman")
for _, maps in ipairs { { "seabed", true, false }, { "gravity", false, true }, { "both", true, true } } do
  row(maps, "kalman")
  row(maps, "particle")
end
