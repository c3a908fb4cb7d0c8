local lunars = require("lunars")
local support = require("spec.support")

local aid, process = lunars.aid, lunars.process
local SHORT = { path = { lunars.path.turn({ by_deg = 120 }) } }

local function custom(chosen, source)
  local mission, ins = support.dive({ simulate = SHORT })
  chosen = type(chosen) == "function" and chosen(ins) or chosen
  ins:aid(aid.custom(support.merge({ source = mission:source(source or { kind = "depth" }), sigma = 0.1 }, chosen)))
  return mission
end

local function depth(pose)
  return { depth_m = -pose.height_m }
end

describe("an aid in Lua", function()
  local dive, _, add = support.dive()
  local PLACED = { lever_arm_m = { 1, -0.5, 2 }, mount_rpy_deg = { 5, 10, 45 } }
  add("dvl", support.merge(PLACED, { velocity_sigma_mps = 0.01, scale_sigma = 0.01 }), { phase_s = 0.13 })
  add("heading", support.merge(PLACED, { heading_sigma_deg = 2 }))
  add(
    "lbl",
    support.merge(PLACED, { beacons = support.beacons(), travel_time_sigma_s = 2e-4, sound_speed_sigma_mps = 10 })
  )
  local logs = support.logs(dive)

  local function in_lua(chosen)
    local mission = lunars.mission(support.merge({ data = logs, report = false }, chosen))
    local ins, beacons = mission:ins(mission:sensor("imu", { initial = mission:section("initial") })), support.beacons()
    local function scripted(kind, model)
      ins:aid(aid.custom(support.merge(PLACED, { source = mission:source({ kind = kind }) }, model)))
    end
    scripted("lbl", {
      states = { ins:state({ name = "sound_speed_mps", process = process.constant({ initial = 1500, sigma = 10 }) }) },
      sigma = { travel_time_ms = 0.2 },
      events = function(record)
        return { record.time_s - record.travel_time_s }
      end,
      predict = function(pose, x, record, past)
        local beacon = beacons[record.beacon]
        return {
          travel_time_s = (past[1].pose:distance_to(beacon) + pose:distance_to(beacon)) / x.sound_speed_mps
            + beacon.turnaround_s,
        }
      end,
    })
    scripted("dvl", {
      states = { ins:state({ name = "scale", process = process.constant({ sigma = 0.01 }) }) },
      sigma = 0.01,
      predict = function(pose, x)
        return {
          vx_mps = pose.vx_mps * (1 + x.scale),
          vy_mps = pose.vy_mps * (1 + x.scale),
          vz_mps = pose.vz_mps * (1 + x.scale),
        }
      end,
    })
    scripted("heading", {
      sigma = { heading_deg = 2 },
      predict = function(pose)
        return { heading_deg = pose.heading_deg }
      end,
    })
    return mission
  end

  it("matches the built-in ones, with stalled states and under the smoother", function()
    local _, built_in = support.replay(logs, "--smooth")
    local _, out = support.fly(in_lua(), { smooth = true })
    support.below(support.apart(out .. "/solution.csv", built_in .. "/solution.csv"), 1e-3)
    support.below(support.apart(out .. "/smoothed.csv", built_in .. "/smoothed.csv"), 1e-3)
  end)

  it("is simulated, and bounded, as a built-in one is", function()
    local built_in, _, add_built_in = support.dive({ simulate = SHORT })
    add_built_in("depth", { sigma_m = 0.1 })
    for _, chosen in ipairs({ {}, { bound = true } }) do
      local a, b = custom({ predict = depth }):run(chosen).final, built_in:run(chosen).final
      assert.near(b.height_m, a.height_m, 1e-5)
      assert.near(b.sigma_d_m, a.sigma_d_m, 1e-6)
    end
  end)

  it("can stall its own states", function()
    local summary = custom(function(ins)
      return {
        states = {
          ins:state({ name = "walk_m", process = process.random_walk({ sigma = 1e-3, walk_per_sqrt_s = 1 }) }),
        },
        sigma = 1e-3,
        events = function(record)
          return { record.time_s - 1 }
        end,
        predict = function(_, x, _, past)
          return { step_m = x.walk_m - past[1].x.walk_m }
        end,
      }
    end, { kind = "steps", columns = { "step_m" } }):run()
    assert.near(summary.true_states.walk_m, summary.estimates.walk_m, 0.03)
    assert.near(1e-3 * math.sqrt(51), summary.estimate_sigmas.walk_m, 2e-4)
  end)

  describe("with its own Jacobian", function()
    local function ranging(spoil)
      local buoy = lunars.earth.move(support.home, 100, 50, -20)
      return custom(function(ins)
        return {
          lever_arm_m = { 2, 1, -1 },
          states = { ins:state({ name = "clock", process = process.constant({ sigma = { 1, 0.01 } }) }) },
          predict = function(pose, x)
            return {
              range_m = pose:distance_to(buoy) + x.clock[1] + pose.time_s * x.clock[2],
              north_mps = pose.vn_mps,
              bearing_deg = pose.heading_deg,
            }
          end,
          jacobian = function(pose)
            local roll, pitch = math.rad(pose.heading_deg), math.tan(pose.pitch_rad)
            local rows = {
              range_m = {
                position = lunars.matrix({ pose:offset_to(buoy) }) / -pose:distance_to(buoy),
                clock = { 1, pose.time_s },
              },
              north_mps = { velocity = { 1, 0, 0 } },
              bearing_rad = { attitude = { math.cos(roll) * pitch, math.sin(roll) * pitch, 1 } },
            }
            spoil(rows)
            return rows
          end,
        }
      end, { kind = "buoy", columns = { "range_m", "north_mps", "bearing_deg" } })
    end

    it("passes the check when it is right", function()
      local check = ranging(type):check_jacobians()[1]
      assert(check.agrees, check.message)
      support.below(support.fly(ranging(type)).accuracy.mean_ratio_squared, 4)
    end)

    it("has its wrong entry named, by the check and in any run", function()
      local mission = ranging(function(rows)
        rows.range_m.position[2] = -rows.range_m.position[2]
      end)
      local check = mission:check_jacobians()[1]
      assert.same({ false, "range_m.position[2]" }, { check.agrees, check.entry })
      assert.near(-check.numeric, check.given, 1e-5)
      support.contains(mission:run().warnings, "entry range_m.position[2]")
      assert.equal(
        "range_m.clock[1]",
        ranging(function(rows)
          rows.range_m.clock[1] = 0
        end):check_jacobians()[1].entry
      )
    end)
  end)

  for message, predict in pairs({
    ["returned 'dept_m', which is not measured; did you mean 'depth_m'?"] = function()
      return { dept_m = 1 }
    end,
    ["must return a table such as { depth_m = ... }, not a number"] = function()
      return 1
    end,
    ["a pose has no 'depth_m'"] = function(pose)
      return { depth_m = pose.depth_m }
    end,
    ["run too long"] = function()
      repeat
      until false
    end,
  }) do
    it("is told: " .. message, function()
      local problem = support.error_of(support.fly, custom({ predict = predict }), { step_limit = 1e5 })
      support.contains(problem, message)
      assert.matches("custom_spec.lua:%d+", problem)
    end)
  end

  it("cannot bring a NaN into the filter", function()
    local summary = custom({
      predict = function(pose)
        return { depth_m = -pose.height_m + (pose.time_s > 20 and 0 / 0 or 0) }
      end,
    }):run()
    assert.equal(41, summary.counts.aids.depth.used)
    support.between(-30, summary.final.height_m, -10)
  end)
end)

describe("a state block in Lua", function()
  local function with_process(how)
    return custom(function(ins)
      return {
        states = { ins:state({ name = "tide_m", process = how }) },
        predict = function(pose, x)
          return { depth_m = x.tide_m - pose.height_m }
        end,
      }
    end)
  end

  it("equals the built-in Gauss-Markov process: continuous, varying or discrete", function()
    local function constant(value)
      return function()
        return value
      end
    end
    for _, how in ipairs({
      process.continuous({ sigma = 0.3, F = -1 / 20, Q = 2 * 0.09 / 20 }),
      process.continuous({ sigma = 0.3, F = constant(-1 / 20), Q = constant({ { 2 * 0.09 / 20 } }) }),
      process.discrete({
        sigma = 0.3,
        F = function(_, seconds)
          return math.exp(-seconds / 20)
        end,
        Q = function(_, seconds)
          return 0.09 * (1 - math.exp(-seconds / 10))
        end,
      }),
    }) do
      local built_in, built_in_out =
        support.fly(with_process(process.gauss_markov({ sigma = 0.3, tau_s = 20 })), { smooth = true })
      local summary, out = support.fly(with_process(how), { smooth = true })
      assert.near(built_in.true_states.tide_m, summary.true_states.tide_m, 1e-9)
      assert.near(built_in.estimates.tide_m, summary.estimates.tide_m, 1e-5)
      assert.near(built_in.estimate_sigmas.tide_m, summary.estimate_sigmas.tide_m, 1e-6)
      support.below(lunars.compare(out .. "/smoothed.csv", built_in_out .. "/smoothed.csv").axes.down_m.max, 1e-4)
    end
  end)

  it("is refused, at its line, if it makes no sense", function()
    support.contains(
      support.error_of(process.continuous, { sigma = { 1, 1 }, F = 1, Q = 1 }),
      "F has 1 entries, but the block has 2"
    )
    support.contains(support.error_of(process.continuous, { sigma = 1, F = 0, Q = -1 }), "positive semi-definite")
    support.contains(support.error_of(process.discrete, { sigma = 1, F = 1, Q = 1 }), "must be a function")
    local problem = support.error_of(
      support.fly,
      with_process(process.continuous({
        sigma = 1,
        F = 0,
        Q = function()
          return { 1, 2 }
        end,
      }))
    )
    assert.matches("custom_spec.lua:%d+: process.continuous: Q must be a 1 by 1 matrix", problem)
  end)
end)
