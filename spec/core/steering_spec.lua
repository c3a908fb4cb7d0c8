local lunars = require("lunars")
local maps = require("spec.support.maps")
local support = require("spec.support")

local hills = maps.rough({ spacing_m = 30, size_m = 7600, mean = 0, relief = 80, wavelength_m = 2000 })

local function flight(laser, changes)
  local start = support.merge(lunars.earth.move(maps.middle, -1000, 0, -1000), { speed_mps = 50 })
  local mission, _, add = maps.dive(support.merge({
    seconds = 40,
    simulate = { start = start, waves = { roll_deg = 2 } },
    source = { rate_hz = 5 },
    ins = { position_sigma_m = 10, attitude_sigma_deg = 0.01 },
  }, changes))
  return mission, add("slant_range", support.merge({ map = hills, sigma_m = 10 }, laser), nil, "laser")
end

local function angle_between(a, b)
  local first, second = math.rad(a.off_nadir_deg), math.rad(b.off_nadir_deg)
  local cosine = math.cos(first) * math.cos(second)
    + math.sin(first) * math.sin(second) * math.cos(math.rad(a.azimuth_deg - b.azimuth_deg))
  return math.deg(math.acos(math.min(cosine, 1)))
end

describe("a steered beam", function()
  it("has a bound below the fixed beams', and lowest by the covariance", function()
    local bounds = {}
    local lasers = { { beams = "nadir" }, { beams = "tripod" }, { steer = "trace" }, { steer = "covariance" } }
    for i, laser in ipairs(lasers) do
      local final = flight(laser):run({ bound = true }).final
      bounds[i] = math.sqrt(final.sigma_n_m ^ 2 + final.sigma_e_m ^ 2 + final.sigma_d_m ^ 2)
    end
    support.below(bounds[2], bounds[1] / 2)
    support.below(bounds[4], math.min(bounds[2], bounds[3]))
  end)

  it("is fired where it was commanded, within its field of view and its slew rate", function()
    local aims, shots = {}, 0
    local mission, aid = flight({
      steer = "covariance",
      max_off_nadir_deg = 40,
      slew_rate_degps = 15,
      lead_s = 0.3,
      on_aim = function(aim, run)
        aims[aim.time_s] = aim
        support.between(0.29, aim.time_s - run:solution().time_s, 0.51)
      end,
    })
    mission:on_record(aid.options.source, function(record)
      local aim = aims[record.time_s]
      if record.time_s > 1 then
        support.below(angle_between(aim, record), 1e-5)
        support.below(aim.off_nadir_deg, 40 + 1e-9)
        support.below(angle_between(aim, aims[record.time_s - 1]), 15 + 1e-5)
        assert.near(aim.range_m, record.range_m, 80)
        assert.near(hills:sample(aim), aim.height_m, 0.01)
        shots = shots + 1
      end
    end)
    support.below(select(2, maps.fly(mission, 0)).mean_ratio_squared, 3)
    assert.equal(39, shots)
  end)

  it("is aimed by the swarm at nearly the best that a fine search finds", function()
    for _, criterion in ipairs({ "trace", "covariance" }) do
      local shares = {}
      local mission = flight({
        steer = criterion,
        on_aim = function(aim, run)
          local found = aim.time_s % 8 == 0 and run:information(aim.aid, 4)
          local all = {}
          for _, row in ipairs(found and found[criterion] or {}) do
            table.move(row, 1, #row, #all + 1, all)
          end
          local own, better =
            found and found[criterion][(aim.off_nadir_deg + 2) // 4 + 1][(aim.azimuth_deg + 2) % 360 // 4 + 1], 0
          for _, value in ipairs(all) do
            better = better + (value > own and 1 / #all or 0)
          end
          shares[#shares + 1] = found and better or nil
        end,
      })
      mission:run()
      table.sort(shares)
      support.below(shares[3], 0.03)
    end
  end)

  it("keeps off an edge that hides the ground behind it, which draws the trace", function()
    local cliff = maps.around(30, 3000, function(north, east)
      return (east < 600 and 400 or 0) + 10 * math.sin(north / 100)
    end)
    local worth = {}
    for _, criterion in ipairs({ "trace", "covariance" }) do
      local near = 0
      flight({
        map = cliff,
        steer = criterion,
        on_aim = function(aim)
          local hit = select(2, lunars.earth.offset(maps.middle, aim))
          near = near + ((math.abs(hit - 570) < 30 or math.abs(hit - 965) < 50) and 1 or 0)
        end,
      }):run()
      worth[criterion] = near
    end
    support.between(25, worth.trace, 42)
    support.below(worth.covariance, worth.trace / 2)
  end)

  it("follows a Lua function, as far as the gimbal can", function()
    local mission, aid = flight({
      steer = function(solution)
        return 10 * solution.time_s, 80
      end,
    })
    local last
    mission:on_record(aid.options.source, function(record)
      last = record
    end)
    mission:run()
    assert.near(60, last.off_nadir_deg, 1e-9)
    assert.near(38, last.azimuth_deg % 360, 1e-6)
    support.contains(
      support.error_of(support.fly, (flight({ steer = function() end }))),
      "steer must return an azimuth"
    )
    support.contains(
      support.error_of(support.fly, (flight({ steer = "trace", beams = "nadir" }))),
      "either steered or fixed"
    )
  end)

  it("gives a host its commands ahead of the shots that it feeds", function()
    local logs, aims = support.logs((flight({}))), {}
    local mission = lunars.mission({ data = logs })
    local ins = mission:logged_ins(mission:sensor("ins"))
    local source = mission:source({ kind = "laser", from = "host", rate_hz = 0.5 })
    ins:aid(lunars.aid.slant_range({
      source = source,
      map = hills,
      sigma_m = 10,
      steer = "trace",
      on_aim = function(aim)
        aims[#aims + 1] = aim
      end,
    }))
    local run <close> = mission:start()
    for time_s = 2, 20, 2 do
      run:advance(time_s - 0.1)
      local aim = aims[#aims]
      assert.equal(time_s, aim.time_s)
      run:feed(
        source,
        { time_s = time_s, azimuth_deg = aim.azimuth_deg, off_nadir_deg = aim.off_nadir_deg, range_m = aim.range_m }
      )
    end
    assert.equal(10, run:finish().counts.aids.laser.used)
  end)
end)
