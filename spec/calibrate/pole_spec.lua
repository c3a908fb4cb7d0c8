local lunars = require("lunars")
local support = require("spec.support")

local calibrate = lunars.calibrate

local function simulated(set)
  local mission = lunars.mission({ set = set })
  mission:without_data({
    pole_imu = {
      lever_arm_m = { 2, 0.4, 0.7 },
      pivot_m = { 1.5, 0.4, 0.1 },
      mount_rpy_deg = { 180, 0, 90 },
      gyro_noise_deg_per_sqrt_h = 1.7,
      accel_noise_mps_per_sqrt_h = 0.05,
    },
    adv = { lever_arm_m = { 1.9, 0.4, 1 } },
  })
  mission:simulate({
    start = { lat_deg = -60, lon_deg = 179.999, height_m = -100, speed_mps = 1, heading_deg = 80 },
    path = { lunars.path.lawnmower({ legs = 3, length_m = 60, spacing_m = 15 }) },
    waves = { heave_m = 0.1, roll_deg = 5, pitch_deg = 4, yaw_deg = 3 },
  })
  return calibrate.pole(mission)
end

describe("on a flexing pole", function()
  local pole = simulated()
  local alignment = calibrate.align({ reference = pole.ins, sensor = pole.pole_imu, accelerometers = true })
  local function find(chosen)
    return calibrate.currents(support.merge({ pole = pole, alignment = alignment }, chosen))
  end

  it("each method of finding the current is better than the last", function()
    local last = math.huge
    for _, method in ipairs({ "rigid", "accelerometers", "gyros", "fused", "smoothed" }) do
      local result = find({ method = method })
      support.below(result.statistics.current_error_mps, last, method)
      assert.same({}, result.warnings)
      last = result.statistics.current_error_mps
    end
    support.below(last, 0.006)
  end)

  it("the accelerometers sharpen the alignment, unless they are turned against the gyros", function()
    local plain = calibrate.align({ reference = pole.ins, sensor = pole.pole_imu })
    support.below(alignment.estimate_sigmas.clock_offset_s, 0.7 * plain.estimate_sigmas.clock_offset_s)
    assert.near(0.4, alignment.estimates.clock_offset_s, 3 * alignment.estimate_sigmas.clock_offset_s)
    local records = {}
    for record in pole.pole_imu:records() do
      record.accel_x_mps2, record.accel_y_mps2 =
        record.accel_x_mps2 + 0.02 * record.accel_y_mps2, record.accel_y_mps2 - 0.02 * record.accel_x_mps2
      records[#records + 1] = record
    end
    local askew =
      calibrate.align({ reference = pole.ins, sensor = calibrate.series("imu", records), accelerometers = true })
    support.contains(askew.warnings, "from the gyros alone")
    assert.same(plain.estimates.mount_rpy_deg, askew.estimates.mount_rpy_deg)
  end)

  it("the adaptive factor makes up for accelerometers that are worse than stated", function()
    local noisy = simulated({ ["pole_imu.accel_noise_mps_per_sqrt_h"] = 3 })
    noisy.setup = pole.setup
    local fixed, adaptive = find({ pole = noisy, adaptive = false }), find({ pole = noisy })
    support.contains(fixed.warnings, "The gyros and accelerometers disagree")
    support.below(adaptive.statistics.current_error_mps, 0.7 * fixed.statistics.current_error_mps)
  end)

  it("a wrong pivot is noticed", function()
    local wrong = simulated()
    wrong.setup.pole_imu.pivot_m = { 0, 0, 0 }
    support.contains(find({ pole = wrong }).warnings, "check pivot_m")
  end)

  it("lunars calibrate currents names what a folder lacks", function()
    local folder = support.folder({ ["setup.lua"] = "return {\n adv = { lever_arm_m = { 0, 0 } } }" })
    support.contains(
      support.lunars("calibrate", "currents", "--data", folder).err,
      "setup.lua:2: adv: lever_arm_m must be"
    )
    support.contains(support.lunars("calibrate", "currents").err, "needs a data folder")
  end)
end)
