-- The benchmarks. `make bench` runs the quick ones; `make bench BENCH=day` names others.
-- They use the shared cases, found through LUNARS_SHARED.
local lunars = require "lunars"
local uv = require "luv"

local command = os.getenv("LUNARS") or "build/bin/lunars"
local cases = (os.getenv("LUNARS_SHARED") or "../shared") .. "/cases/"
local MOUNTAINS = cases .. "../data/maps/dem_bigtujunga_30m_utm.tif"
local scratch = assert(uv.fs_mkdtemp("build/bench-XXXXXX"))

---Runs `lunars` once.
---@param ... string
---@return number seconds, number peak_megabytes
local function once(...)
  local started, peak, code = uv.hrtime(), 0, nil
  local child, pid
  child, pid = uv.spawn(command, { args = { ... }, stdio = {} }, function(status)
    code = status
    child:close()
  end)
  local timer = uv.new_timer()
  timer:start(20, 20, function()
    local file <close> = io.open(("/proc/%d/status"):format(pid))
    peak = tonumber(file and (file:read("a") or ""):match("VmHWM:%s*(%d+)")) or peak
  end)
  while not code do
    uv.run("once")
  end
  timer:close()
  uv.run()
  assert(code == 0, "this failed: lunars " .. table.concat({ ... }, " "))
  return (uv.hrtime() - started) / 1e9, peak / 1024
end

---The least of five wall times of a run without a report.
---@param script string
---@param case string
---@param ... string
---@return number seconds
local function best(script, case, ...)
  local least = math.huge
  for _ = 1, 5 do
    least = math.min(
      least,
      (once("run", "scripts/" .. script, "--data", cases .. case, "--out", scratch, "--no-report", ...))
    )
  end
  return least
end

local benchmarks = {}

function benchmarks.replay()
  for _, case in ipairs { { "drive", 549 }, { "road", 600 }, { "survey", 1200 } } do
    local plain, smoothed = best("replay.lua", case[1]), best("replay.lua", case[1], "--smooth")
    print(
      ("replay %-7s %.2f s, %.0f times real time; %.2f s with --smooth"):format(
        case[1],
        plain,
        case[2] / plain,
        smoothed
      )
    )
  end
end

function benchmarks.lua_aid()
  local built_in, scripted =
    best("dvl_in_lua.lua", "survey", "--set", "built_in=true"), best("dvl_in_lua.lua", "survey")
  print(
    ("survey with the DVL aid in Lua: %.2f s, against %.2f s built in: %.2f times"):format(
      scripted,
      built_in,
      scripted / built_in
    )
  )
end

function benchmarks.sas()
  local plain, framed = best("sas_micronav.lua", "sas"), best("sas_micronav.lua", "sas", "--frame", "10")
  print(("sas_micronav   %.2f s, %.0f times real time; %.2f s with --frame 10"):format(plain, 600 / plain, framed))
end

function benchmarks.rays()
  assert(os.execute(("%s %s"):format(command:gsub("bin/lunars$", "bench/rays"), MOUNTAINS)))
end

function benchmarks.laser()
  local least = math.huge
  for _ = 1, 3 do
    local words = { "--set", "laser.map=" .. MOUNTAINS, "--set", "laser.map.threads=1", "--set", "duration_s=600" }
    least =
      math.min(least, (once("run", "scripts/laser_trn.lua", "--out", scratch, "--no-report", table.unpack(words))))
  end
  print(("laser_trn, 10,000 particles, steered: %.2f s, %.0f times real time"):format(least, 600 / least))
end

-- Of a simulated pole: an INS and an IMU at 25 Hz each, already in memory.
function benchmarks.align()
  for _, samples in ipairs { 20000, 450000 } do
    local mission = lunars.mission()
    mission:without_data {
      pole = { ins_rate_hz = 25 },
      pole_imu = { lever_arm_m = { 2, 0, 1 }, gyro_noise_deg_per_sqrt_h = 1.7, accel_noise_mps_per_sqrt_h = 0.05 },
      adv = { lever_arm_m = { 2, 0, 1 } },
    }
    mission:simulate {
      start = { lat_deg = 48, lon_deg = -129, speed_mps = 1 },
      path = { lunars.path.leg { duration_s = samples / 25 } },
      waves = { roll_deg = 3, pitch_deg = 2, yaw_deg = 2 },
    }
    local pole, least = lunars.calibrate.pole(mission), math.huge
    for _ = 1, samples > 1e5 and 2 or 5 do
      local started = uv.hrtime()
      lunars.calibrate.align { reference = pole.ins, sensor = pole.pole_imu }
      least = math.min(least, (uv.hrtime() - started) / 1e6)
    end
    print(
      ("align %d samples (%.1f hours): %.0f ms, %.2f us each"):format(
        samples,
        samples / 9e4,
        least,
        1e3 * least / samples
      )
    )
  end
end

-- A mosaic of 90,000 by 58,000 posts, which would be 21 GB as floats, crossed from side to side.
function benchmarks.mosaic()
  local mosaic = scratch .. "/mosaic.vrt"
  assert(
    os.execute(
      ("gdal_translate -q -of VRT -ot Float32 -r bilinear -outsize 90000 58000 %s %s"):format(MOUNTAINS, mosaic)
    )
  )
  local words = { "--set", "laser.map=" .. mosaic, "--set", "beam=tripod", "--set", "imu.particles=1000" }
  local seconds, megabytes = once("run", "scripts/laser_trn.lua", "--out", scratch, table.unpack(words))
  print(("laser_trn over a 21 GB mosaic: %.0f s, %.0f MB at peak"):format(seconds, megabytes))
end

---Rehearses scripts/bench/live.lua; gives its summary, and how many bytes were played but not navigated.
---@param ... string
---@return table summary, integer lost
local function rehearse(...)
  once("run", "scripts/bench/live.lua", "--out", scratch, ...)
  local summary, lost = require("dkjson").decode(assert(io.open(scratch .. "/latest/summary.json")):read("a")), 0
  for name in uv.fs_scandir_next, uv.fs_scandir(scratch .. "/latest/rehearsal/logs") do
    lost = lost + (name == "setup.lua" and 0 or uv.fs_stat(scratch .. "/latest/rehearsal/logs/" .. name).size)
  end
  for _, port in pairs(summary.live.ports) do
    lost = lost - port.received_bytes + port.dropped_bytes + port.unsent_bytes
  end
  return summary, lost
end

function benchmarks.live()
  local summary, lost = rehearse()
  local delays, text =
    summary.live.delay_ms, "live at 1 kHz: %d samples, %d bytes lost; out within %.2f ms (median), %.2f (99%%)"
  print(text:format(summary.live.sources.imu.records, lost, delays.median, delays.p99))
end

-- Writes about 3 GB.
function benchmarks.live_day()
  local words = { "--set=seconds=86400", "--set=imu_hz=200", "--set=output_hz=1", "--set=live.speed=200", "--rate=1" }
  local summary, lost = rehearse(table.unpack(words))
  local hourly = {}
  for kilobytes in io.lines(scratch .. "/resident.txt") do
    hourly[#hourly + 1] = ("%.1f"):format(kilobytes / 1024)
  end
  local text = "live for 24 hours: %d samples, %d bytes lost; MB resident, hour by hour: %s"
  print(text:format(summary.live.sources.imu.records, lost, table.concat(hourly, " ")))
end

-- Writes about 2.5 GB of logs, and as much again of scratch while it smooths.
function benchmarks.day()
  local mission = lunars.mission { report = false }
  mission:simulate {
    start = { lat_deg = 48, lon_deg = -129, height_m = -50, speed_mps = 1.5 },
    path = { lunars.path.lawnmower { legs = 48, length_m = 2575, spacing_m = 70 } },
  }
  local prior = { position_sigma_m = 1, velocity_sigma_mps = 0.1, tilt_sigma_deg = 0.1, heading_sigma_deg = 1 }
  local ins = mission:ins {
    imu = mission:source { kind = "imu", simulate = { rate_hz = 200 } },
    model = "tactical",
    initial = prior,
  }
  ins:aid(lunars.aid.dvl { source = mission:source { kind = "dvl" }, beam_sigma_mps = 0.01 })
  ins:aid(lunars.aid.depth { source = mission:source { kind = "depth" }, sigma_m = 0.05 })
  ins:aid(lunars.aid.usbl { source = mission:source { kind = "usbl", simulate = { rate_hz = 0.1 } }, sigma_m = 2 })
  local hours = mission:run { out = scratch, save_logs = true, rate_hz = 1 }.end_s / 3600
  local seconds, megabytes =
    once("run", "scripts/replay.lua", "--data", scratch .. "/logs", "--out", scratch .. "/day", "--smooth")
  local accuracy = lunars.compare(scratch .. "/day/smoothed.csv", scratch .. "/truth.csv")
  print(
    ("%.1f hours at 200 Hz, smoothed: %.0f s, %.0f MB at peak; %.2f m RMS, mean (error/sigma)^2 %.2f"):format(
      hours,
      seconds,
      megabytes,
      accuracy.horizontal_rms_m,
      accuracy.mean_ratio_squared
    )
  )
end

local worked, problem = pcall(function()
  for _, name in ipairs(#arg > 0 and arg or { "replay", "lua_aid", "sas", "rays", "laser", "align", "live" }) do
    assert(benchmarks[name], "there is no benchmark " .. name)()
  end
end)
os.execute("rm -rf " .. scratch)
assert(worked, problem)
