-- What somebody else's columns stand for: Lunars' names for them, and the arithmetic on the way.
local options = require("lunars.options")

local columns = {}

---A column's value is the number written, times `scale`, plus `offset`, in the unit of its name.
---@class lunars.Column
---@field [1] string the name; a minus in front changes the sign
---@field scale? number
---@field offset? number
---@field invalid? number what is written for no reading

---The columns that say when, with their role and their unit as a power of ten of nanoseconds.
columns.times = {
  time_s = { "time", 9 },
  time_ms = { "time", 6 },
  time_us = { "time", 3 },
  time_ns = { "time", 0 },
  time_hhmmss = { "hhmmss", 9 },
  arrival_s = { "arrival", 9 },
  gps_week = { "week", 9 },
  date = { "time", 9 },
}

---"Gyro X (deg/s)" is gyro_x_degps.
---@param cell string
---@return string
function columns.normalise(cell)
  local name = cell:lower():gsub("²", "2"):gsub("°", "deg"):gsub("%^", ""):gsub("/s", "ps")
  return (name:gsub("[^%w\128-\255]+", "_"):gsub("^_", ""):gsub("_$", ""))
end

columns.schema = {
  scale = options.number(1),
  offset = options.number(0),
  invalid = options.range(-math.huge, math.huge, "a number")(),
}

---A name, false, or a table with a name first. One that is not wanted gets the name "".
---@param given any
---@param schema lunars.Schema
---@param owner string
---@return {name: string, scale: number, offset: number, invalid: number?}?
function columns.check(given, schema, owner)
  local rest = type(given) == "table" and options.merge(given) or { given }
  local name = rest[1] or ""
  if type(name) ~= "string" or rest[2] ~= nil then
    return nil
  end
  rest[1] = nil
  local column = options.check(rest, schema, owner)
  column.name = columns.normalise(name)
  column.scale = name:match("^%s*%-") and -column.scale or column.scale
  return column
end

---The option that renames columns: by their names, which are compared as a header's are, or by their places.
columns.renaming = options.type(function(value, _, key)
  local renamed, wanted = {}, 'a table such as { Gyr_X = "gyro_x_degps" }, or a list of names in the columns\' order'
  for written, given in pairs(type(value) == "table" and value or { [0] = false }) do
    local column = columns.check(given, columns.schema, ("%s.%s"):format(key, written))
    if not column or not (type(written) == "string" or math.type(written) == "integer" and written >= 1) then
      return nil, wanted
    end
    renamed[type(written) == "string" and columns.normalise(written) or written] = column
  end
  return renamed
end)()

return columns
