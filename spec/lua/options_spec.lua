local lunars = require("lunars")
local support = require("spec.support")

local function misuse(line)
  local source = [[local lunars = require "lunars"
    local mission, home = lunars.mission {}, { lat_deg = 0, lon_deg = 0 }
    local imu, dvl = mission:source { kind = "imu" }, mission:source { kind = "dvl" }
    local function ins() return (mission:ins { imu = imu, model = lunars.imu.tactical }) end
  ]]
  return support.error_of(assert(load(source .. line, "@dive.lua")))
end

describe("misuse is an error at the script's line:", function()
  for line, message in pairs({
    ["lunars.aid.dvl { lever_arm = { 1, 2, 3 } }"] = "aid.dvl has no option 'lever_arm'; did you mean 'lever_arm_m'?",
    ["lunars.aid.dvl { mount_rpy = { 1, 2, 3 } }"] = "did you mean 'mount_rpy_deg'?",
    ["lunars.aid.dvl { lever_arm_m = { 1, 2 } }"] = "lever_arm_m must be a list of 3 entries, "
      .. "each a finite number, not { 1, 2 }",
    ["lunars.aid.dvl { beam_sigma_mps = 1, beam_sigma_knots = 2 }"] = "has both",
    ['lunars.aid.dvl { robust = "tukey" }'] = 'one of "none", "huber", "cauchy"',
    ["lunars.aid.dlv {}"] = "lunars.aid has no 'dlv'; did you mean 'dvl'?",
    ["local _ = lunars.imu.hg990"] = "did you mean 'hg9900'?",
    ["ins():aid(lunars.aid.gnss { source = dvl })"] = "takes a source of kind gnss, not dvl",
    ["ins():aid(lunars.aid.dvl {})"] = "dvl needs source",
    ["mission:ins { imu = imu }"] = "imu needs gyro_noise_rad_per_sqrt_s, or a model",
    ['mission:ins { imu = imu, model = "tactical", initial = { lat_deg = 91 } }'] = "lat_deg must be a latitude",
    ['mission:source { kind = "gps" }'] = "'gps' is not a built-in kind",
    ['mission:source { kind = "depth", axes = "forward-right-up" }'] = "right-handed",
    ['mission:source { kind = "imu" }'] = "already a source called imu",
    ["lunars.process.gauss_markov { sigma = 1 }"] = "needs tau_s",
    ['mission.source { kind = "depth" }'] = "call this with a colon: mission:source(...)",
    ['mission:source { kind = "depth", from = "host", axes = "FLU" }'] = "axes and frame describe a file",
    ["mission:every(0, print)"] = "takes a period",
    ["mission:simulate { start = home, path = { lunars.path.leg { length_m = 5 } } }"] = "under way",
  }) do
    it(line, function()
      local problem = misuse(line)
      support.contains(problem, message)
      assert.matches("^dive%.lua:5: ", problem)
    end)
  end
end)

describe("setup.lua is data:", function()
  for text, message in pairs({
    ['os.remove("x")'] = "setup.lua:1: attempt to index a nil value (global 'os')",
    ["return {\n imu = {"] = "setup.lua:2:",
    ["\nwhile true do end"] = "setup.lua:2: this takes too many steps",
    ['local s = "x" for i = 1, 40 do s = s .. s end'] = "too much memory",
    ["local t = {} t.t = t return t"] = "contain themselves",
    ["return { f = function() end }"] = "only numbers, text, booleans and tables",
    ["return 5"] = "must return a table",
  }) do
    it(message, function()
      support.contains(support.error_of(lunars.mission, { data = support.folder({ ["setup.lua"] = text }) }), message)
    end)
  end

  it("its mistakes are given by line", function()
    local mission, _, add = support.dive()
    add("lbl", { beacons = support.beacons(), travel_time_sigma_s = 2e-4 })
    local logs, count = support.logs(mission), 0
    local spoilt = support.edited(logs, {
      ["setup.lua"] = function(text)
        return text:gsub("turnaround_s", function()
          count = count + 1
          return count == 3 and "turnround_s" or nil
        end)
      end,
    })
    local line = select(2, support.read(spoilt .. "/setup.lua"):match("^(.*)turnround"):gsub("\n", "")) + 1
    support.contains(
      support.refusal(spoilt),
      ("setup.lua:%d: aid.lbl.beacons[3] has no option 'turnround_s'"):format(line)
    )
  end)
end)

describe("figures beside an IMU model", function()
  it("replace its own, in any unit", function()
    local _, ins = support.dive({
      ins = { model = lunars.imu.hg9900, gyro_bias_sigma_degps = 2, gyro_bias_walk_radps_per_sqrt_s = 1e-3 },
    })
    assert.near(math.rad(2), ins.own.gyro_bias.process.sigma[1], 1e-15)
    assert.same({ "random_walk", "gauss_markov" }, { ins.own.gyro_bias.process.kind, ins.own.accel_bias.process.kind })
  end)
end)
