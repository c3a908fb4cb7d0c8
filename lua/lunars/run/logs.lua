-- Saves a simulation as a log folder, which scripts/replay.lua can then navigate.
local files = require("lunars.files")
local options = require("lunars.options")
local setup = require("lunars.setup")
local units = require("lunars.units")

local logs = {}

---The fields that a simulated source fills.
---@param plan lunars.Plan
---@param index integer
---@return table<integer, boolean>
local function filled_fields(plan, index)
  local sensor, source, filled = plan.inputs[index].sensor, plan.resolved[index].source, {}
  local first, last = 1, source.options.columns and #source.kind.fields or 0
  if sensor.type ~= "aids" then
    first = sensor.as_rates and 7 or 1
    last = sensor.type == "imu" and first + 5 or sensor.claims and 18 or 9
  end
  for field = first, last do
    filled[field] = true
  end
  for _, aid in ipairs(plan:unit(sensor.unit).aids) do
    for _, channel in ipairs(aid.input == index and aid.channels or {}) do
      filled[not aid.unwritten and channel.field or 0] = true
    end
    for _, name in ipairs(aid.input == index and aid.composed or {}) do
      filled[source.kind.index[name]] = true
    end
  end
  for _, episode in ipairs(sensor.episodes) do
    for field in pairs(episode.set) do
      filled[field] = true
    end
  end
  return filled
end

---Opens a file for each simulated source, and has the engine copy its records there.
---@param plan lunars.Plan
---@param outputs lunars.Outputs
function logs.open(plan, outputs)
  for index, input in ipairs(plan.resolved) do
    if input.simulated then
      local columns, filled = {}, filled_fields(plan, index)
      for field, name in ipairs(input.source.kind.fields) do
        local shown, scale = name, 1
        if not input.source.options.columns and not name:match("^dtheta") then
          shown, scale = units.shown(name)
        end
        columns[#columns + 1] = filled[field]
            and { name = shown, index = field + 1, scale = scale, style = "significant", digits = 17 }
          or nil
      end
      columns[#columns + 1] = plan.inputs[index].sensor.latency > 0 and { name = "arrival_s", index = 1 } or nil
      plan.inputs[index].copy = outputs:open("logs/" .. files.plain_name(input.source.name) .. ".csv", columns)
    end
  end
end

---Writes the setup.lua that goes with those files.
---@param run lunars.Run
---@param initial number[] the initial state as it was drawn
function logs.write_setup(run, initial)
  local plan, outputs, sections = run.plan, run.outputs, {}
  for _, navigator in ipairs(run.mission.navigators) do
    local name = navigator.source and navigator.source.name or navigator.name
    sections[name] = options.merge(navigator.given)
    sections[name].initial, sections[name].name = nil, nil
  end
  for _, built in run:each_aid() do
    local source = built.aid.options.source
    if not built.script and built.aid.navigator then
      local named = source and source.kind.name ~= built.aid.definition.own_name and source or built.aid
      sections[named.name] = options.merge(built.aid.given, { map = built.aid.map and built.aid.map.description })
    end
  end
  for _, input in ipairs(plan.resolved) do
    local section, offset = sections[input.source.name], input.source.options.time_offset_s
    if section and offset ~= 0 then
      section.time_offset_s = offset + (section.time_offset_s or 0)
    end
  end
  local function known(i, scale)
    return initial[i] == initial[i] and initial[i] * (scale or 1) or nil
  end
  local degrees, chosen = 180 / math.pi, plan.owner.initial
  sections.initial = chosen
    and {
      time_s = plan.initial.time_s,
      lat_deg = known(1, degrees),
      lon_deg = known(2, degrees),
      height_m = known(3),
      velocity_ned_mps = known(4) and { known(4), known(5), known(6) },
      roll_deg = known(7, degrees),
      pitch_deg = known(8, degrees),
      heading_deg = known(9) and known(9, degrees) % 360,
      position_sigma_m = chosen.position_sigma_m,
      velocity_sigma_mps = chosen.velocity_sigma_mps,
      tilt_sigma_rad = chosen.tilt_sigma_rad,
      heading_sigma_rad = chosen.heading_sigma_rad,
    }
  outputs:claim("logs/setup.lua")
  setup.save(outputs:path("logs"), sections)
end

return logs
