-- A mission whose errors are known in closed form, and that takes a millisecond or two.
local dkjson = require("dkjson")
local support = require("spec.support")

local campaigns = {}

---A logged INS that is off by a constant: 3 m north and east and 2 m down, as sigmas, and `drift` m/s on each axis.
---It travels 200 m. With `fix` it has a GNSS of that sigma, once a second.
campaigns.MISSION = [[
local lunars = require "lunars"
local mission = lunars.mission { name = mission_name or "offset" }
mission:simulate {
  start = { lat_deg = 50, lon_deg = 3, speed_mps = 10 },
  path = { lunars.path.leg { duration_s = 20 } },
}
local ins = mission:logged_ins {
  source = mission:source { kind = "ins", simulate = { rate_hz = 1, drifts = true } },
  position_sigma_m = { 3, 3, 2 },
  velocity_sigma_mps = mission:parameter("drift", 1e-4),
  velocity_walk_mps_per_sqrt_s = 1e-6,
}
local fix = mission:parameter("fix", 0)
if fix > 0 then
  ins:aid(lunars.aid.gnss { source = mission:source { kind = "gnss", simulate = { rate_hz = 1 } }, sigma_m = fix })
end
--[=[ more ]=]
return mission
]]

---The path of that script, with more lines in it.
function campaigns.script(more)
  local text = campaigns.MISSION:gsub("%-%-%[=%[ more %]=%]", function()
    return more or ""
  end)
  return support.write(support.folder() .. "/offset.lua", text)
end

---Runs `lunars montecarlo`; gives how it went, the text of campaign.json, and that as a table.
function campaigns.run(script, out, ...)
  local result = support.lunars("montecarlo", script, "--out", out, "--epochs=4", ...)
  local text = support.read(out .. "/campaign.json")
  return result, text, text and dkjson.decode(text)
end

return campaigns
