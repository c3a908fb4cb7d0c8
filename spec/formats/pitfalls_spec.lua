-- The faults of instruments and their clocks, as users meet them in missions.
local frames = require("spec.support.frames")
local lunars = require("lunars")
local support = require("spec.support")

local expect, nmea, MIDNIGHT = frames.expect, frames.nmea, 1554595200 -- 2019-04-07, when GPS week 2048 began

---The times that a source of this kind gives for a file.
local function times(name, bytes, given)
  local mission = lunars.mission({ data = support.folder({ [name] = bytes }) })
  local reader <close>, list =
    mission:source(support.merge({ from = name }, given)):resolve(mission, false).log:open(), {}
  for time_s in reader.next, reader do
    list[#list + 1] = time_s
  end
  return list
end

local function assert_even(list, first, step, count, tolerance)
  assert.equal(count, #list)
  for i, time_s in ipairs(list) do
    assert.near(first + (i - 1) * step, time_s, tolerance or 1e-6, "record " .. i)
  end
end

local function stream(count, frame)
  local list = {}
  for i = 1, count do
    list[i] = frame(i - 1)
  end
  return table.concat(list)
end

describe("times are even and rising", function()
  it("from a counter that wraps, on a clock 1500 ppm fast", function()
    local bytes = stream(400, function(i)
      return frames.gx3((1 << 32) - 100000 + math.floor(625 * 1.0015 * i + 0.5))
    end)
    assert_even(times("imu.gx3", bytes, { kind = "imu", clock_drift_ppm = 1500, start = 50 }), 50, 0.01, 400, 1e-5)
  end)

  local bursty = stream(600, function(i)
    return ("%.3f "):format(MIDNIGHT + (i // 8 * 8 + 7) * 0.01) .. frames.gx3(625 * i)
  end)

  it("from frames that a logger stamped in bursts, by their own counter", function()
    assert_even(times("imu.gx3", bursty, { kind = "imu", clock = "device", start = MIDNIGHT }), MIDNIGHT, 0.01, 600)
  end)

  it("on one clock, where only some frames have a stamp or a date", function()
    local now_and_then = stream(100, function(i)
      return (i % 10 == 0 and MIDNIGHT + i // 10 .. " " or "") .. frames.gx3(6250 * i)
    end)
    assert_even(times("imu.gx3", now_and_then, { kind = "imu" }), 0, 0.1, 100)
    local set_late = stream(10, function(i)
      local time = string.pack(">dI2I2", 18 + i, i < 4 and 0 or 2048, i < 4 and 0 or 3)
      return frames.mip(0xD3, time, 4, frames.at_rest, 5, frames.at_rest)
    end)
    assert_even(times("imu.mip", set_late, { kind = "imu" }), MIDNIGHT + 4, 1, 6)
  end)

  it("by repairing the logger's stamps", function()
    local repaired = times("imu.gx3", bursty, { kind = "imu", repair_time = true })
    assert_even(repaired, repaired[1], 0.01, 600, 1e-3)
    support.between(-0.005, repaired[1] - MIDNIGHT, 0.04)
  end)
end)

describe("time is continuous", function()
  local function clock(i)
    return os.date("!%H%M%S", MIDNIGHT - 10 + i)
  end
  local function dated(date_of)
    return stream(20, function(i)
      return frames.gga(clock(i))
        .. (i > 2 and frames.rmc(clock(i), os.date("!%d%m%y", date_of(MIDNIGHT - 10 + i))) or "")
    end)
  end
  local function fixes(bytes, given)
    return times("gnss.nmea", bytes, support.merge({ kind = "gnss" }, given))
  end
  local ERA = 1024 * 604800

  it("through midnight, with dates, with none, and with one that lags", function()
    assert_even(fixes(dated(math.tointeger)), MIDNIGHT - 10, 1, 20)
    assert_even(
      fixes(dated(function(time)
        return time - 2
      end)),
      MIDNIGHT - 10,
      1,
      20
    )
    local bare = stream(20, function(i)
      return frames.gga(clock(i))
    end)
    assert_even(fixes(bare), 86390, 1, 20)
    assert_even(fixes(bare, { start = "2019-04-06T23:00:00" }), MIDNIGHT - 10, 1, 20)
  end)

  it("through a 1024-week rollover, and is put right by a logger's date or a start", function()
    assert_even(
      fixes(dated(function(time)
        return time < MIDNIGHT and time or time - ERA
      end)),
      MIDNIGHT - 10,
      1,
      20
    )
    local early = dated(function(time)
      return time - ERA
    end)
    assert_even(fixes(early, { start = "2019-04-01" }), MIDNIGHT - 10, 1, 20)
    assert_even(fixes((early:gsub("%$", "2019-04-07T00:00:00Z $"))), MIDNIGHT - 10, 1, 20)
  end)

  it("and believes the date after a gap of days", function()
    assert.same(
      { MIDNIGHT + 3600, MIDNIGHT + 3 * 86400 + 7200 },
      fixes(frames.rmc("010000", "070419") .. frames.rmc("020000", "100419"))
    )
  end)

  it("through the GPS week's end in MIP, which comes out as UTC", function()
    for _, weeks in ipairs({ { 2047, 2048 }, { 1023, 0 } }) do
      local bytes = stream(20, function(i)
        -- The week changes a packet late.
        return frames.mip(
          0xD3,
          string.pack(">dI2I2", (604790 + i) % 604800, weeks[i <= 10 and 1 or 2], 3),
          4,
          frames.at_rest,
          5,
          frames.at_rest
        )
      end)
      assert_even(times("imu.mip", bytes, { kind = "imu", start = "2019-04-06" }), MIDNIGHT - 28, 1, 20)
    end
  end)

  it("in tables of times of day, seconds of the week, or weeks that roll over", function()
    local function table_of(header, cells)
      return times("depth.csv", header .. ",depth_m\n" .. stream(20, function(i)
        return cells(i) .. ",1\n"
      end), { kind = "depth" })
    end
    assert_even(
      table_of("time_s", function(i)
        return os.date("!%H:%M:%S", MIDNIGHT - 10 + i)
      end),
      86390,
      1,
      20
    )
    assert_even(
      table_of("time_s", function(i)
        return (604790 + i) % 604800
      end),
      604790,
      1,
      20
    )
    local rolled = table_of("gps_week,time_s", function(i)
      return (i < 10 and "2047," or "1024,") .. (604790 + i) % 604800
    end)
    assert_even(rolled, MIDNIGHT - 10, 1, 20)
  end)
end)

describe("in a mission", function()
  local NOON = 1715947200
  local IDLE = "time_s,vx_mps,vy_mps,vz_mps,heading_deg\n"
  local function fly(logs, declare)
    local mission =
      lunars.mission({ data = support.folder(support.merge({ ["idle.csv"] = IDLE }, logs)), report = false })
    local navigator = mission:dead_reckoning({
      initial = {
        lat_deg = 48.1173,
        lon_deg = 11.5167,
        height_m = 511,
        position_sigma_m = 50,
        heading_deg = 0,
        heading_sigma_deg = 25,
        roll_deg = 0,
        pitch_deg = 0,
        tilt_sigma_deg = 5,
      },
    })
    declare(function(kind, given, source)
      navigator:aid(
        lunars.aid[kind](support.merge({ source = mission:source(support.merge({ kind = kind }, source)) }, given))
      )
    end)
    -- Dead reckoning wants these two, if only with no records.
    for kind, sigma in pairs({ dvl = "velocity_sigma_mps", heading = "heading_sigma_deg" }) do
      local idle = mission:source({ kind = kind, name = "idle_" .. kind, from = "idle.csv" })
      navigator:aid(lunars.aid[kind]({ source = idle, [sigma] = 1 }))
    end
    return mission:run()
  end
  local gnss = stream(30, function(i)
    return frames.rmc(("1200%02d"):format(i), "170524")
  end)

  it("GPS time is brought to the UTC of a receiver's sentences", function()
    local depths = "gps_week,time_s,depth_m\n"
      .. stream(30, function(i)
        return ("2314,%d,0\n"):format(475218 + i)
      end)
    local summary = fly({ ["gnss.nmea"] = gnss, ["depth.csv"] = depths }, function(add)
      add("gnss", { sigma_m = 3 })
      add("depth", { sigma_m = 1, surface_height_m = 511 })
    end)
    assert.same({ NOON, NOON }, { summary.counts.sources.gnss.first_s, summary.counts.sources.depth.first_s })
    support.contains(summary.warnings, "depth: Its GPS times were brought to UTC")
  end)

  it("logs that do not overlap are named with their spans", function()
    local imu = stream(3000, function(i)
      return frames.gx3(625 * i)
    end)
    local mission = lunars.mission({ data = support.folder({ ["gnss.nmea"] = gnss, ["imu.gx3"] = imu }) })
    local ins = mission:ins({ imu = mission:source({ kind = "imu" }), model = "industrial_mems" })
    ins:aid(lunars.aid.gnss({ source = mission:source({ kind = "gnss" }), sigma_m = 3 }))
    local problem = support.error_of(mission.run, mission)
    support.contains(problem, "imu: 0.000 to 29.990 s")
    support.contains(problem, "gnss: 1715947200.000 to 1715947229.000 s")
  end)

  it("NMEA with empty fields, whole seconds or no checksum is decoded, and no fix is not 0, 0", function()
    local lines = table.concat({
      nmea("GPGGA,,,,,,0,,,,M,,M,,", "GPRMC,115958,V,,,,,,,170524,,,N"),
      nmea("GPGGA,115959,0000.000,N,00000.000,E,1,04,,,M,,M,,"),
      frames.gga("120000", "1,,,,M,,M,,"),
      "$GPGGA,120001.00,4807.038,N,01131.000,E,1,08,0.9,545.4,M,-34.0,M,,\r\n",
      "$GPGLL,4807.038,N,01131.000,E,120002,A\n",
    })
    local records, counts = frames.decode("nmea", lines)
    assert.same({ 3, 6 }, { #records, counts.frames })
    expect(records[1], { lat_deg = 48.1173, height_m = false, satellites = false })
    expect(records[2], { height_m = 511.4, altitude_m = 545.4 })
    local summary = fly({ ["gnss.nmea"] = lines }, function(add)
      add("gnss", { sigma_m = 3 })
    end)
    assert.equal(3, summary.counts.sources.gnss.records)
    assert.near(48.1173, summary.final.lat_deg, 1e-4)
  end)

  it("a sentence cut before its checksum is not taken for one that has none", function()
    local whole = nmea("GPGLL,4807.038,N,01131.000,E,120000,V,N")
    assert.same({}, (frames.decode("nmea", whole .. "$GPGLL,4807.038,N,01131.000,E,120001\r\n")))
  end)

  it("an altitude with no separation, or a magnetic heading with no declination, is refused", function()
    local logs = {
      ["gnss.nmea"] = frames.gga("120000", "1,08,1,5,M,,M,,"),
      ["heading.nmea"] = "12:00:00 " .. nmea("HCHDG,10,,,,"),
    }
    support.contains(
      support.error_of(fly, logs, function(add)
        add("gnss", { sigma_m = 3 })
      end),
      "give geoid_separation_m"
    )
    support.contains(
      support.error_of(fly, logs, function(add)
        add("heading", { heading_sigma_deg = 1 })
      end),
      "give declination_deg"
    )
    logs["heading.nmea"] = logs["heading.nmea"] .. "12:00:01 " .. nmea("HCHDG,10,,,,")
    local summary = fly(logs, function(add)
      add("heading", { heading_sigma_deg = 1, declination_deg = -14 })
    end)
    assert.near(356, summary.final.heading_deg, 0.1)
  end)

  it("a PD0 with a corrupt length, or foreign packets between frames, loses only the damaged frame", function()
    local function ensemble(i)
      return frames.pd0({ frame = 2, second = i, heading = 10, pitch = 0.01, velocity = { 0, -1500, 0, 0 } })
    end
    for _, length in ipairs({ 0, 7, 150, 199, 400, 5000, 65535 }) do
      local bytes = stream(40, function(i)
        local frame = i == 10 and ensemble(i):sub(1, 2) .. string.pack("<I2", length) .. ensemble(i):sub(5)
          or ensemble(i)
        return frame .. ({ "\x7F\x79\x10\0waves", frames.gga("120000"), "\x7F", "\x7F\x7F\x7F" })[i % 4 + 1]
      end)
      local summary = fly({ ["dvl.pd0"] = bytes }, function(add)
        add("dvl", { velocity_sigma_mps = 0.02 })
        add("attitude", { tilt_sigma_deg = 1, heading_sigma_deg = 1 }, { from = "dvl.pd0" })
      end)
      assert.equal(39, summary.counts.sources.dvl.records)
      assert.matches(
        "dvl: 1 damaged frame skipped, first at %S+dvl.pd0, byte %d+",
        table.concat(summary.warnings, "\n")
      )
      assert.near(1.5 * math.cos(math.rad(10)), summary.final.vn_mps, 0.02)
    end
  end)
end)
