local support = require("spec.support")

-- With resets to write, every solution carries the whole covariance forward, and that is the reference.
describe("a solution between covariance steps", function()
  for name, changes in pairs({
    ["in a swell, on a lever arm"] = { ins = { lever_arm_m = { 2, -1, 0.5 }, model = "industrial_mems" } },
    ["when shaken"] = { simulate = { waves = { surge_m = 0.03, heave_m = 0.02, roll_deg = 8, period_s = 0.5 } } },
    ["beside the pole"] = { start = { lat_deg = 89.9999 } },
  }) do
    it("has the sigmas of the whole covariance " .. name, function()
      changes.simulate =
        support.merge({ path = { require("lunars").path.turn({ by_deg = 90, rate_degps = 15 }) } }, changes.simulate)
      local mission, _, add = support.dive(support.merge(changes, { imu = { rate_hz = 100 } }))
      add("gnss", { sigma_m = 0.02, lever_arm_m = { 0, 0, -1 } }, { rate_hz = 1, phase_s = 0.033 })
      local quick = support.rows(select(2, support.fly(mission, { rate_hz = 125 })) .. "/solution.csv")
      local whole = support.rows(select(2, support.fly(mission, { rate_hz = 125, resets = true })) .. "/solution.csv")
      assert.is_true(#quick > 700 and #quick == #whole)
      for i, row in ipairs(quick) do
        for column, value in pairs(row) do
          local allowed = column:match("^sigma") and 0.02 * value or 0
          assert(
            math.abs(value - whole[i][column]) <= allowed,
            ("%s at %g s: %g, %g"):format(column, row.time_s, value, whole[i][column])
          )
        end
      end
    end)
  end
end)
