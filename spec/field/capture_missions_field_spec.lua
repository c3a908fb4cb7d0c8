-- Missions on real instruments' captures.
local lunars = require("lunars")
local support = require("spec.support")

local function case(name, body)
  support.with_shared(name, it, pending, function(shared)
    body(shared .. "/data/instruments/")
  end)
end

---The AUV's own position, which it wrote into each ensemble. It leaps by tens of metres now and then.
local function own_track(path)
  local bytes, track, at = support.read(path), {}, 1
  for record in lunars.records(path, "dvl") do
    local length, _, blocks = string.unpack("<I2BB", bytes, at + 2)
    local block = at + string.unpack("<I2", bytes, at + 4 + 2 * blocks)
    local lat, lon = string.unpack("<i4i4", bytes, block + 16)
    track[#track + 1] = { time_s = record.time_s, lat_deg = lat * 180 / 2 ^ 31, lon_deg = lon * 180 / 2 ^ 31 }
    at = at + length + 2
  end
  return track
end

---The sigma of that track, going by its leaps.
local LEAP_M = 25

local function level_offset(a, b)
  return lunars.earth.offset({ lat_deg = a.lat_deg, lon_deg = a.lon_deg }, { lat_deg = b.lat_deg, lon_deg = b.lon_deg })
end

describe("from captures:", function()
  case("the AUV's four dives are dead-reckoned along its own track", function(folder)
    local track, starts = own_track(folder .. "rdi_pd0/adcp_auv_long.adc"), { 1, 794, 1935, 2979, 3401 }
    for dive = 1, 4 do
      local launch, words = track[starts[dive]], { "--data", folder .. "rdi_pd0", "--no-report", "--rate", "2" }
      for name, value in pairs({ dive = dive, lat_deg = launch.lat_deg, lon_deg = launch.lon_deg }) do
        words[#words + 1] = ("--set=%s=%s"):format(name, value)
      end
      local summary, out = support.run("scripts/pd0_dead_reckoning.lua", table.unpack(words))
      assert.equal(starts[dive + 1] - starts[dive], summary.counts.sources.dvl.records)
      local rows, run, worst, ratios, slips = support.rows(out .. "/solution.csv"), 0, 0, 0, {}
      for i = starts[dive] + 1, starts[dive + 1] - 2 do
        local row = rows[math.floor((track[i].time_s - rows[1].time_s) * 2 + 1.5)]
        local north, east = level_offset(track[i], row)
        run = run + math.min(math.sqrt(row.vn_mps ^ 2 + row.ve_mps ^ 2), 3) * (track[i].time_s - track[i - 1].time_s)
        local step_n, step_e = level_offset(track[i - 1], track[i + 1])
        local seconds = track[i + 1].time_s - track[i - 1].time_s
        slips[#slips + 1] = math.sqrt((step_n / seconds - row.vn_mps) ^ 2 + (step_e / seconds - row.ve_mps) ^ 2)
        worst = math.max(worst, math.sqrt(north ^ 2 + east ^ 2))
        ratios = ratios
          + (north ^ 2 / (row.sigma_n_m ^ 2 + LEAP_M ^ 2) + east ^ 2 / (row.sigma_e_m ^ 2 + LEAP_M ^ 2)) / 2
      end
      table.sort(slips)
      support.below(slips[#slips // 2], 0.15, "the median difference from its own velocity")
      support.below(worst / run, 0.08, "the worst distance from its own track, as a share of that run,")
      support.below(ratios / (starts[dive + 1] - starts[dive]), 3, "the mean of (error/sigma)²")
    end
  end)

  case("Sikuliaq is navigated, and holds its track through five minutes without fixes", function(folder)
    local data = folder .. "nmea_ship"
    local summary, out = support.run("scripts/ship_logs.lua", "--data", data, "--no-report", "--rate", "1")
    assert.same({}, summary.warnings)
    -- The Seapath is another receiver on another antenna, so it keeps one distance from this one.
    local rows, nearest, furthest = support.rows(out .. "/solution.csv"), math.huge, 0
    for fix in lunars.records(data .. "/SKQ201822S_ins_seapath_position-2018-12-06", "gnss") do
      local row = rows[math.floor(fix.time_s - rows[1].time_s) + 1]
      if row and row.time_s > rows[10].time_s then
        local ahead = fix.time_s - row.time_s
        local north, east = level_offset(lunars.earth.move(row, row.vn_mps * ahead, row.ve_mps * ahead, 0), fix)
        nearest, furthest =
          math.min(nearest, math.sqrt(north ^ 2 + east ^ 2)), math.max(furthest, math.sqrt(north ^ 2 + east ^ 2))
      end
    end
    support.between(0, furthest - nearest, 1.5)
    local _, blind =
      support.run("scripts/ship_logs.lua", "--data", data, "--no-report", "--rate", "1", "--set", "outage_s=300")
    local found = lunars.compare(blind .. "/solution.csv", out .. "/solution.csv")
    support.between(1, found.horizontal_max_m, 20)
    support.below(found.mean_ratio_squared, 3)
  end)
end)
