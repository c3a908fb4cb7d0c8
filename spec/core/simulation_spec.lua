local lunars = require("lunars")
local support = require("spec.support")

local path = lunars.path

local function logs_of(seed, with_gnss, simulate)
  local mission, _, add = support.dive({ mission = { seed = seed } })
  if with_gnss then
    add("gnss", { sigma_m = 1, bias_sigma_m = 1 })
  end
  add("depth", { sigma_m = 0.1 }, simulate)
  return support.logs(mission)
end

describe("the simulator", function()
  it("flies the path it is given", function()
    local mission = support.dive({
      start = { heading_deg = 0 },
      simulate = {
        waves = {},
        path = {
          path.lawnmower({ legs = 3, length_m = 100, spacing_m = 30, first_turn = "port" }),
          path.turn({ by_deg = 90, radius_m = 10 }),
          path.dive({ to_depth_m = 50, rate_mps = 0.5 }),
          path.speed({ to_mps = 0 }),
          path.leg({ duration_s = 5 }),
        },
      },
    })
    local truth = support.rows(select(2, support.fly(mission)) .. "/truth.csv")
    local west, steepest, last = 0, 0, truth[#truth]
    for _, row in ipairs(truth) do
      west, steepest =
        math.min(west, (select(2, lunars.earth.offset(support.home, row)))), math.min(steepest, row.pitch_deg)
    end
    assert.near(-60, west, 0.01)
    assert.near(-math.deg(math.atan(0.5, 1.5)), steepest, 0.1)
    assert.near(-50, last.height_m, 1e-6)
    assert.near(90, last.heading_deg, 0.01)
    assert.near(0, last.ve_mps, 1e-6)
  end)

  it("repeats for a seed, and one sensor's draws do not depend on another's", function()
    local function text(name, ...)
      return support.read(logs_of(...) .. "/" .. name)
    end
    assert.equal(text("depth.csv", 5), text("depth.csv", 5, true))
    assert.equal(text("imu.csv", 5), text("imu.csv", 5, true))
    assert.not_equal(text("depth.csv", 5), text("depth.csv", 6))
  end)

  it("gives the noise, losses, outliers and dropouts that are asked for", function()
    local logs, truth_path = logs_of(1, false, {
      rate_hz = 10,
      loss_share = 0.2,
      outlier_share = 0.1,
      episodes = { { from_s = 50, to_s = 100, silent = true }, { from_s = 200, bias = { depth_m = 1000 } } },
    })
    local truth, squares, clean, wild, count = support.rows(truth_path), 0, 0, 0, 0
    for _, row in ipairs(support.rows(logs .. "/depth.csv")) do
      local error = row.depth_m + truth[math.floor(row.time_s * 10 + 1.5)].height_m - (row.time_s >= 200 and 1000 or 0)
      assert.is_false(row.time_s >= 50 and row.time_s < 100)
      count = count + 1
      if math.abs(error) < 0.4 then
        squares, clean = squares + error ^ 2, clean + 1
      else
        wild = wild + 1
      end
    end
    assert.near(0.8, count / (#truth - 500), 0.03)
    assert.near(0.095, wild / count, 0.025)
    assert.near(0.1, math.sqrt(squares / clean), 0.008)
  end)

  it("saves logs that replay to the same solution", function()
    local mission, _, add =
      support.dive({ imu = { form = "rates", jitter = 0.3 }, ins = { mount_rpy_deg = { 180, 0, 90 } } })
    add("lbl", { beacons = support.beacons(), travel_time_sigma_s = 2e-4, sound_speed_sigma_mps = 10 })
    add("dvl", { beam_sigma_mps = 0.02 }, { phase_s = 0.13 })
    add("pressure", { sigma_pa = 200 }, { latency_s = 0.4 })
    local logs = support.logs(mission)
    support.below(support.apart(select(2, support.replay(logs)) .. "/solution.csv", logs .. "/../solution.csv"), 1e-4)
  end)
end)
