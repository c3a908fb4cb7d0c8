-- Calibration on the shared pole case and on real recordings.
local lunars = require("lunars")
local support = require("spec.support")

local calibrate, rotation = lunars.calibrate, lunars.rotation

local function case(name, body)
  support.with_shared(name, it, pending, body)
end

local function degrees(turn)
  return math.deg(turn:vector():norm())
end

local function measured(format, ...)
  if os.getenv("LUNARS_FIGURES") then
    print(format:format(...))
  end
end

describe("calibration:", function()
  case("the pole meets its marks, and fusing beats the gyros alone", function(shared)
    local folder = shared .. "/cases/pole"
    local truth, true_current, errors = dofile(folder .. "/truth.lua"), support.rows(folder .. "/truth_current.csv"), {}
    for _, method in ipairs({ "smoothed", "gyros", "accelerometers", "rigid", "fused" }) do
      local summary, out =
        support.run("scripts/pole_currents.lua", "--data", folder, "--no-report", "--set", "method=" .. method)
      local found, squares = calibrate.read(out .. "/current.csv"), 0
      assert.same({ {}, #true_current }, { summary.warnings, found:count() })
      for i, row in ipairs(true_current) do
        local own = found:record(i)
        assert(math.abs(own.time_s - row.time_s) < 1e-3)
        squares = squares
          + (own.north_mps - row.north_mps) ^ 2
          + (own.east_mps - row.east_mps) ^ 2
          + (own.down_mps - row.down_mps) ^ 2
      end
      errors[method], errors.summary = math.sqrt(squares / #true_current), summary
      measured("%s: %.2f mm/s", method, 1e3 * errors[method])
    end
    support.below(errors.fused, math.min(0.0072, 0.9 * errors.gyros))
    support.below(errors.smoothed, errors.fused)
    local found, sigmas = errors.summary.estimates, errors.summary.estimate_sigmas
    local mount = degrees(
      rotation.from_quaternion(table.unpack(found.body_to_sensor_wxyz)):inverse()
        * rotation.from_quaternion(table.unpack(truth.body_to_sensor_wxyz))
    )
    measured(
      "%.4f deg, %.3f ms, %.2f ppm",
      mount,
      1e3 * (found.clock_offset_s - truth.clock_offset_s),
      found.clock_drift_ppm - truth.clock_drift_ppm
    )
    support.below(mount, math.min(0.03, 2 * lunars.matrix(sigmas.mount_deg):norm()))
    assert.near(truth.clock_offset_s, found.clock_offset_s, math.min(1e-3, 3 * sigmas.clock_offset_s))
    assert.near(truth.clock_drift_ppm, found.clock_drift_ppm, math.min(2, 3 * sigmas.clock_drift_ppm))
    for i = 1, 3 do
      assert.near(truth.gyro_bias_radps[i], found.gyro_bias_radps[i], 3 * sigmas.gyro_bias_radps[i])
    end
  end)

  case("a MEMS IMU's mounting on a FOG INS is within 0.05 degrees of its author's", function(shared)
    local folder, poses, rename = shared .. "/data/recordings/psins/", {}, { t_s = "time_s" }
    for i, row in ipairs(support.rows(folder .. "transfer_fog_avp.csv")) do
      poses[i] = { time_s = row.t_s, roll_rad = row.roll_rad, pitch_rad = row.pitch_rad, heading_rad = -row.yaw_rad }
      poses[i] = support.merge(poses[i], { lat_rad = row.lat_rad, lon_rad = row.lon_rad, height_m = row.h_m })
      poses[i] = support.merge(poses[i], { vn_mps = row.vn, ve_mps = row.ve, vd_mps = -row.vu })
    end
    for _, axis in ipairs({ "x", "y", "z" }) do
      rename[("dth%s_rad"):format(axis)], rename[("dv%s_mps"):format(axis)] =
        ("dtheta_%s_rad"):format(axis), ("dvel_%s_mps"):format(axis)
    end
    local result = calibrate.align({
      reference = calibrate.series("ins", poses),
      sensor = { from = folder .. "transfer_mems_imu.csv", rename = rename, axes = "right-forward-up" },
    })
    -- The author's angles are about right, forward and up.
    local author = rotation.from_vector({ math.rad(0.041), math.rad(-0.088), math.rad(0.293) })
    measured("%.4f deg from the author's", degrees(result.mount * author:inverse()))
    support.below(degrees(result.mount * author:inverse()), 0.05)
    assert.near(-0.016, result.estimates.clock_offset_s, 0.002)
  end)

  case("a quadrotor's IMUs are mounted alike in two flights, within 0.05 degrees about each axis", function(shared)
    local rename = { time = "time_s" }
    for _, axis in ipairs({ "x", "y", "z" }) do
      rename["gyr_" .. axis] = ("gyro_%s_degps"):format(axis)
    end
    local function mount(flight, unit)
      local path = shared .. "/data/recordings/quad-4imu/path_%d/IMU_%d.csv"
      local result = calibrate.align({
        reference = { from = path:format(flight, 1), rename = rename, axes = "FLU" },
        sensor = { from = path:format(flight, unit), rename = rename, axes = "FLU" },
      })
      return result.mount
    end
    for unit = 2, 4 do
      local apart = (mount(9, unit) * mount(11, unit):inverse()):vector() * (180 / math.pi)
      measured("unit %d: %.4f, %.4f, %.4f deg; %.4f in all", unit, apart[1], apart[2], apart[3], apart:norm())
      support.below(math.max(math.abs(apart[1]), math.abs(apart[2]), math.abs(apart[3])), 0.05)
    end
  end)

  case("two ships place each seabed beacon within 0.3 m", function(shared)
    local origin = { lat_deg = 34.96166667, lon_deg = 139.26333333, height_m = 43 }
    local function survey(name)
      local start = shared .. "/data/recordings/garpos-saga/SAGA." .. name
      local text = support.read(start .. "-obs.csv"):gsub("^#[^\n]*\n", "row"):gsub(",M(%d+),", ",%1,")
      local pings, track, profile = {}, {}, {}
      for i, row in ipairs(support.rows(support.write(support.folder() .. "/obs.csv", text))) do
        pings[i] = { time_s = row.RT, beacon = row.MT, travel_time_s = row.TT + 1.0615 }
        for k, time_s in pairs({ [0] = row.ST, row.RT }) do
          local place = lunars.earth.move(origin, row["ant_n" .. k], row["ant_e" .. k], -row["ant_u" .. k])
          local angles = { heading_deg = row["head" .. k], pitch_deg = row["pitch" .. k], roll_deg = row["roll" .. k] }
          track[2 * i + k - 1] = support.merge(place, angles, { time_s = time_s })
        end
      end
      table.sort(track, function(a, b)
        return a.time_s < b.time_s
      end)
      for i, row in ipairs(support.rows(start .. "-svp.csv")) do
        profile[i] = { row.depth, row.speed }
      end
      local forward, right, down = support.read(start .. "-initcfg.ini"):match("ATDoffset%s*=%s*(%S+)%s+(%S+)%s+(%S+)")
      local result = calibrate.beacons({
        lbl = calibrate.series("lbl", pings),
        track = calibrate.series("ins", track),
        lever_arm_m = { forward + 0, right + 0, down + 0 },
        turnaround_s = 1.0615,
        profile = profile,
        surface_height_m = origin.height_m,
      })
      return result.estimates.beacons
    end
    local march, may = survey("1903.kaiyo_k4"), survey("1905.meiyo_m5")
    assert.equal(4, #march)
    for i, beacon in ipairs(march) do
      measured(
        "beacon %d: %.3f m level, %.3f m in height",
        beacon.id,
        support.distance(beacon, may[i]),
        beacon.height_m - may[i].height_m
      )
      support.below(support.distance(beacon, may[i]), 0.3)
    end
  end)
end)
