-- What campaigns have found wrong with the shipped missions. Each was far outside its bounds.
local lunars = require("lunars")
local support = require("spec.support")

local function run(script, chosen)
  local path = support.checkout .. "/scripts/" .. script
  return lunars.campaign(path, support.merge({ out = support.folder(), report = false }, chosen)).variants[1]
end

describe("over seeds #heavy,", function()
  it("dead reckoning learns no more of its compass's bias than the bound allows", function()
    local found = run("pd0_dead_reckoning.lua", { runs = 2 }).errors.heading_deg
    assert.near(1, found.sigma / found.bound, 0.02)
    assert.is_true(found.over_time.sigma[1] > 5.7) -- of a bias of 6 degrees, which nothing measures
  end)

  it("dead reckoning with a compass alone is not sure of a roll", function()
    support.below(run("ship_logs.lua", { runs = 2 }).nees.attitude.mean, 2)
  end)

  it("a swell that is simulated between covariance steps is no noisier than its model", function()
    assert.near(1, run("custom_states.lua", { runs = 3, set = { ["imu.simulate.rate_hz"] = 10 } }).nis.depth.mean, 0.07)
  end)
end)
