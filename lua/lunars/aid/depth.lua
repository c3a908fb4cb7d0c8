-- Depth, as such or as a pressure.
local Aid = require("lunars.aid.base")
local options = require("lunars.options")

local depth = {}

---@class lunars.GaugeOptions: lunars.AidOptions
---@field surface_height_m? number of the sea above the ellipsoid; the GNSS's geoid separation, or else 0
---@field bias_sigma_m? number estimates a bias, such as the tide; with bias_tau_s it wanders
---@field scale_sigma? number estimates a scale error, such as that of the water's density

---@class lunars.DepthOptions: lunars.GaugeOptions
---@field sigma_m? number for records that give none

---@class lunars.PressureOptions: lunars.GaugeOptions
---@field sigma_pa? number
---@field surface_pa? number 101325 by default; 0 for a gauge pressure
---@field pa_per_m? number without it, the UNESCO standard ocean

---Where a fix says how far sea level is from the ellipsoid, depths must count from there.
---@param aid lunars.Aid
---@param inputs lunars.Input[]
---@return number height, string? note
local function surface_height(aid, inputs)
  for _, other in ipairs(aid.options.surface_height_m and {} or aid.navigator.aids) do
    local input = other.options.source and inputs[other.options.source.index]
    local logged = input and input.first.values[input.source.kind.index.geoid_separation_m]
    local separation = logged == logged and logged or other.options.geoid_separation_m
    if not separation and input and input.log and input.log.has.geoid_separation_m then
      aid:fail("%s begins without its geoid separation, so give surface_height_m", input.log.path)
    elseif separation and math.abs(separation) < 200 then
      local note =
        "%s: the sea surface is taken at %.2f m, the geoid separation of %s; set surface_height_m to change it."
      return separation, note:format(aid.name, separation, other.name)
    end
  end
  return aid.options.surface_height_m or 0
end

---@param name string
---@param field string
---@param sigma string
---@param schema lunars.Schema
---@return fun(given: table): lunars.Aid
local function define(name, field, sigma, schema)
  return Aid.define({
    name = name,
    kinds = { name },
    quantities = { { "bias_m", 1 }, { "scale", 1 } },
    schema = options.merge(schema, { [sigma] = options.positive(), surface_height_m = options.number() }),
    build = function(aid, input, inputs)
      local height, note = surface_height(aid, inputs)
      local chosen = aid.options
      return {
        model = "depth",
        channels = { aid:channel(input, field, sigma, sigma) },
        parameters = {
          surface_height = height,
          surface_pressure = chosen.surface_pa or 0,
          pressure_per_metre = chosen.pa_per_m or name == "depth" and 1 or 0,
        },
        note = note,
        measures = { height = true },
      }
    end,
  })
end

---Depth below the sea surface.
---@type fun(given: lunars.DepthOptions): lunars.Aid
depth.depth = define("depth", "depth_m", "sigma_m", {})

---Pressure, in any unit.
---@type fun(given: lunars.PressureOptions): lunars.Aid
depth.pressure = define("pressure", "pressure_pa", "sigma_pa", {
  surface_pa = options.not_negative(101325),
  pa_per_m = options.positive(),
})

return depth
