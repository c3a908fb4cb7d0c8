-- Error and consistency of each fusion topology, over seeded dives with two INSs.
--   lunars run scripts/fusion_study.lua --set runs=20
local lunars = require "lunars"
local aid, path = lunars.aid, lunars.path

local study = lunars.mission { name = "fusion study" }
local runs = study:parameter("runs", 4)
local SETTLED_S = 60

local start = { lat_deg = 47.95, lon_deg = -129.1, height_m = -5, speed_mps = 1.5 }
local beacons = {}
for i, at in ipairs { { -90, -110 }, { 250, -90 }, { 240, 170 }, { -70, 160 } } do
  beacons[i] = lunars.earth.move(start, at[1], at[2], 85)
  beacons[i].id, beacons[i].turnaround_s = i, i / 4
end

local SENSORS = {
  { "dvl", { beam_sigma_mps = 0.021 } },
  { "pressure", { sigma_pa = 194 } },
  { "attitude", { tilt_sigma_rad = 0.02, heading_sigma_rad = 0.1 } },
  { "lbl", { beacons = beacons, travel_time_sigma_s = 2e-4, sound_speed_sigma_mps = 15 } },
}

---@return lunars.Summary
local function dive(seed, topology, shared)
  local mission = lunars.mission { seed = seed, inherit = false, report = false }
  mission:simulate {
    start = start,
    path = { path.lawnmower { legs = 2, length_m = 200, spacing_m = 40 } },
    waves = { heave_m = 0.1, roll_deg = 2, pitch_deg = 1 },
  }
  local locals, sources = {}, {}
  for i = 1, 2 do
    locals[i] = mission:ins {
      imu = mission:source { kind = "imu", name = "imu" .. i, simulate = { rate_hz = 50 } },
      lever_arm_m = { 1 - i, 0.2, 0 },
      gyro_noise_rad_per_sqrt_s = 1.16e-4,
      accel_noise_mps_per_sqrt_s = 0.01,
      gyro_bias_sigma_radps = 1e-4,
      accel_bias_sigma_mps2 = 0.01,
      gyro_bias_walk_radps_per_sqrt_s = 1e-6,
      accel_bias_walk_mps2_per_sqrt_s = 1e-4,
      initial = { position_sigma_m = 2, velocity_sigma_mps = 0.2, tilt_sigma_deg = 1, heading_sigma_deg = 5 },
    }
    for _, sensor in ipairs(SENSORS) do
      local kind, options = sensor[1], sensor[2]
      sources[kind] = shared and sources[kind] or mission:source { kind = kind, name = kind .. i }
      options.source = sources[kind]
      locals[i]:aid(aid[kind](options))
    end
  end
  mission:fuse { locals = locals, topology = topology }
  return mission:run { out = study.out }
end

---Mean squares: of horizontal, velocity and heading error, and of each part's error over its sigma.
local function add_score(sums, solution, truth)
  local axes = lunars.compare(solution, truth, { after_s = SETTLED_S }).axes
  local parts =
    { { "north_m", "east_m", "down_m" }, { "vn_mps", "ve_mps", "vd_mps" }, { "roll_deg", "pitch_deg", "heading_deg" } }
  local values =
    { axes.north_m.rms ^ 2 + axes.east_m.rms ^ 2, axes.vn_mps.rms ^ 2 + axes.ve_mps.rms ^ 2, axes.heading_deg.rms ^ 2 }
  for p, part in ipairs(parts) do
    values[3 + p] = 0
    for _, axis in ipairs(part) do
      values[3 + p] = values[3 + p] + axes[axis].mean_ratio_squared / 3
    end
  end
  for i, value in ipairs(values) do
    sums[i] = (sums[i] or 0) + value / runs
  end
end

local function show(aids, name, sums)
  local row = "| %s | %s | %.3f | %.1f | %.3f | %.2f | %.2f | %.2f |"
  print(
    row:format(aids, name, math.sqrt(sums[1]), 1000 * math.sqrt(sums[2]), math.sqrt(sums[3]), table.unpack(sums, 4))
  )
end

print "| Aids | Solution | Position (m) | Velocity (mm/s) | Heading (°) | Honesty: position | velocity | attitude |"
print "|---|---|---|---|---|---|---|---|"
for _, aids in ipairs { "shared", "independent" } do
  for t, topology in ipairs { "intersection", "decentralised", "federated", "federated_reset", "centralised" } do
    local fused, alone = {}, { {}, {} }
    for seed = 1, runs do
      local paths = dive(seed, topology, aids == "shared").paths
      add_score(fused, paths["solution.csv"], paths["truth.csv"])
      for i = 1, t == 1 and 2 or 0 do
        add_score(alone[i], paths[("locals/imu%d.csv"):format(i)], paths["truth.csv"])
      end
    end
    for i = 1, t == 1 and 2 or 0 do
      show(aids, ("local %d alone"):format(i), alone[i])
    end
    show(aids, "`" .. topology .. "`", fused)
  end
end
