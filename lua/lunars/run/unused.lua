-- Logs and sections of setup.lua that a script has passed over, perhaps by a slip.
local Kind = require("lunars.source.kinds")
local Source = require("lunars.source")
local errors = require("lunars.errors")
local files = require("lunars.files")
local options = require("lunars.options")

---What the log folder holds that the script has not asked for.
---@param mission lunars.Mission
---@return {text: string, suspect: boolean}[]
return function(mission)
  local remarks, asked, idle = {}, {}, {}
  if not mission.data then
    return remarks
  end
  for _, source in ipairs(mission.sources) do
    asked[source.options.from or Source.find_file(mission.data, source.name) or ""] = true
  end
  for _, name in ipairs(files.list(mission.data)) do
    local is_log = (name:lower():gsub("%.gz$", ""):match("%.csv$") or name:match("%.pos$")) and not name:match("^truth")
    idle[#idle + 1] = is_log and not asked[name] and name or nil
  end
  remarks[1] = #idle > 0 and { text = ("These logs were not used: %s."):format(table.concat(idle, ", ")) } or nil
  local known = errors.names(options.merge(Kind.built_in, mission.taken, { initial = true, zero_velocity = true }))
  for _, name in ipairs(next(mission.taken) and errors.names(mission.setup) or {}) do
    local near, edits = errors.nearest(name, known)
    if not mission.taken[name] and edits <= 2 and not Source.find_file(mission.data, name) then
      local reason = edits == 0
          and (Kind.built_in[name] and ("there is no %s.csv"):format(name) or "this mission has no use for it.")
        or ("did you mean '%s'?"):format(near)
      remarks[#remarks + 1] =
        { text = ("The section '%s' of setup.lua was not used: %s"):format(name, reason), suspect = true }
    end
  end
  return remarks
end
