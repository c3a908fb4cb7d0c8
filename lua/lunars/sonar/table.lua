-- The sonar's CSV files, written a row at a time by column name.
local Outputs = require("lunars.run.outputs")

---@class lunars.SonarTable
---@field outputs lunars.Outputs
---@field names string[]
---@field writer userdata
local Table = {}
Table.__index = Table

---@param path string
---@param names string[] the columns after time_s
---@return lunars.SonarTable
function Table.open(path, names)
  local columns = {}
  for i, name in ipairs(names) do
    -- A clock needs its nanoseconds however large it reads.
    local clock = name:match("_time_s$")
    columns[i] = { name = name, index = i, style = clock and "fixed" or "significant", digits = clock and 9 or 10 }
  end
  local outputs = Outputs.beside(path:match("^(.*/)") or ".")
  return setmetatable({ outputs = outputs, names = names, writer = outputs:open(path:match("[^/]*$"), columns) }, Table)
end

---@param row table<string, number> what it lacks is left empty
function Table:put(row)
  local values = {}
  for i, name in ipairs(self.names) do
    values[i] = row[name] or 0 / 0
  end
  self.writer:put(row.time_s, values)
end

function Table:commit()
  self.outputs:commit()
end

function Table:__close()
  self.outputs:abandon(false)
end

return Table
