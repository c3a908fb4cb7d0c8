-- A CSV file that gets its name only once all of it is written.
local core = require("lunars.core")
local errors = require("lunars.errors")
local files = require("lunars.files")

---@class lunars.SonarTable
---@field path string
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
    columns[i] = { index = i, style = clock and "fixed" or "significant", digits = clock and 9 or 10 }
  end
  local header = table.concat({ "time_s", table.unpack(names) }, ",") .. "\n"
  local writer, problem = core.open_writer({ columns = columns }, path .. ".part", header)
  if not writer then
    errors.at(path, "cannot write: %s", problem:match("[^:]*$"):sub(2))
  end
  return setmetatable({ path = path, names = names, writer = writer }, Table)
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
  local closed, problem = self.writer:close()
  if not closed then
    errors.at(self.path, "cannot write: %s", problem)
  end
  files.move(self.path .. ".part", self.path)
end

function Table:__close()
  self.writer:close()
  os.remove(self.path .. ".part")
end

return Table
