-- Finds the header of a text table, and how its lines are punctuated.
local core = require("lunars.core")
local errors = require("lunars.errors")
local files = require("lunars.files")
local options = require("lunars.options")

local header = {}

---@class lunars.Header
---@field names string[] normalised
---@field written string[] as they stand in the file
---@field line integer
---@field delimiter string
---@field point string
---@field sea_level_heights? boolean

---The columns that say when, with their role and their unit as a power of ten of nanoseconds.
header.times = {
  time_s = { "time", 9 },
  time_ms = { "time", 6 },
  time_us = { "time", 3 },
  time_ns = { "time", 0 },
  arrival_s = { "arrival", 9 },
  gps_week = { "week", 9 },
  date = { "time", 9 },
}

local RTKLIB = {
  ["latitude(deg)"] = "lat_deg",
  ["longitude(deg)"] = "lon_deg",
  ["height(m)"] = "height_m",
  ["sdn(m)"] = "sigma_n_m",
  ["sde(m)"] = "sigma_e_m",
  ["sdu(m)"] = "sigma_d_m",
  ["vn(m/s)"] = "vn_mps",
  ["ve(m/s)"] = "ve_mps",
  ["vu(m/s)"] = "vu_mps",
  sdvn = "sigma_vn_mps",
  sdve = "sigma_ve_mps",
  sdvu = "sigma_vd_mps",
}

---"Gyro X (deg/s)" is gyro_x_degps.
---@param cell string
---@return string
local function normalise(cell)
  local name = cell:lower():gsub("²", "2"):gsub("°", "deg"):gsub("%^", ""):gsub("/s", "ps")
  return (name:gsub("[^%w\128-\255]+", "_"):gsub("^_", ""):gsub("_$", ""))
end

---The option that gives columns other names, which are compared as a header's are.
header.renaming = options.type(function(value)
  local names, wanted = {}, 'a table such as { Gyr_X = "gyro_x_degps" }'
  for written, name in pairs(type(value) == "table" and value or { false }) do
    if type(written) ~= "string" or type(name) ~= "string" then
      return nil, wanted
    end
    names[normalise(written)] = normalise(name)
  end
  return names
end)()

---RTKLIB's time takes two cells under one heading: a date and a time, or a week and its seconds.
---@param path string
---@param lines string[]
---@return lunars.Header?
local function rtklib_header(path, lines)
  local preamble = ""
  for number, line in ipairs(lines) do
    if line:sub(1, 1) ~= "%" then
      return nil
    elseif line:match("^%%%s+GPST[%s,]") or line:match("^%%%s+UTC[%s,]") or line:match("^%%%s+JST[%s,]") then
      if not line:find("latitude(deg)", 1, true) then
        errors.at(path .. ":" .. number, "write this RTKLIB solution as latitude and longitude in degrees")
      end
      local delimiter = line:find(",") and "," or " "
      local dated = (lines[number + 1] or ""):match("^%s*%d+/")
      local written = core.split_line(line:sub(2), delimiter)
      local names = { "time_s" }
      for i = 2, #written do
        names[i] = RTKLIB[written[i]] or ""
      end
      if delimiter == " " or not dated then
        table.insert(written, 1, written[1])
        table.insert(names, 1, dated and "date" or "gps_week")
      end
      local geoid = preamble:match("height=[%w_]+/geodetic") ~= nil
      return {
        names = names,
        written = written,
        line = number,
        delimiter = delimiter,
        point = ".",
        sea_level_heights = geoid,
      }
    end
    preamble = preamble .. line
  end
  return nil
end

---@param name string
---@return boolean
local function is_time(name)
  return name:match("^time_") and header.times[name] ~= nil
end

---@param lines string[]
---@param is_key fun(name: string): boolean
---@param rename table<string, string>
---@return lunars.Header?
local function named_header(lines, is_key, rename)
  for number, line in ipairs(lines) do
    for _, delimiter in ipairs({ ",", ";", "\t", " " }) do
      local written, names, keyed = core.split_line((line:gsub("^[#%%]", "")), delimiter), {}, false
      while written[#written] == "" do
        written[#written] = nil
      end
      for i, cell in ipairs(written) do
        names[i] = rename[normalise(cell)] or normalise(cell)
        keyed = keyed or is_key(names[i])
      end
      if keyed and #names > 1 then
        local body = table.concat(lines, "\n", number + 1)
        local comma = delimiter ~= "," and body:match("%d,%d")
        return { names = names, written = written, line = number, delimiter = delimiter, point = comma and "," or "." }
      end
    end
  end
  return nil
end

---@param path string
---@return string[] its first few hundred
local function first_lines(path)
  local text, problem = files.read(path, 65536)
  if not text then
    errors.at(nil, "%s", problem)
  elseif text:match("^\31\139") then
    errors.at(path, "this file is compressed; unpack it with gunzip first")
  elseif text:match("^\255\254") or text:match("^\254\255") or text:sub(1, 200):find("\0", 1, true) then
    errors.at(path, "this is not plain text (is it UTF-16?); save it as CSV in UTF-8")
  elseif not text:match("%S") then
    errors.at(path, "the file is empty")
  elseif text:find("\r[^\n]") and not text:find("\n.") then
    errors.at(path, "the lines end in a bare carriage return; save it with LF or CRLF line ends")
  end
  local lines = {}
  for line in text:gsub("^\239\187\191", ""):gmatch("([^\n]*)\n?") do
    lines[#lines + 1] = #lines < 400 and line or nil
  end
  return lines
end

---@param path string
---@param key? {name: string, test: fun(name: string): boolean} the column that marks the header, if not a time
---@param rename? table<string, string>
---@return lunars.Header
function header.read(path, key, rename)
  local lines = first_lines(path)
  local found = rtklib_header(path, lines) or named_header(lines, key and key.test or is_time, rename or {})
  if not found then
    local start = lines[1]:sub(1, 80):gsub("%c", " ")
    errors.at(path .. ":1", "no header names a %s column; the file begins %q", key and key.name or "time_s", start)
  elseif #found.names > core.limits.columns then
    errors.at(path .. ":" .. found.line, "a table may have at most %d columns", core.limits.columns)
  end
  local written = {}
  for _, cell in ipairs(found.written) do
    written[normalise(cell)] = true
  end
  for _, name in ipairs(errors.names(rename or {})) do
    if not written[name] then
      local hint = errors.suggest(name, errors.names(written))
      errors.at(path .. ":" .. found.line, "rename: there is no column '%s'%s", name, hint)
    end
  end
  return found
end

---For a table that may have no header: the layout of its first line of numbers, and any names just above that.
---@param path string
---@return {names: string[], count: integer, line: integer, delimiter: string, point: string}
function header.read_numbers(path)
  local lines = first_lines(path)
  for number, line in ipairs(lines) do
    local delimiter = line:match(";") or line:match("%d\t") and "\t" or line:match("%d +[-+.%d]") and " " or ","
    local cells, names = core.split_line(line, delimiter), {}
    if #cells > 1 and tonumber((cells[1]:gsub(",", "."))) and tonumber((cells[2]:gsub(",", "."))) then
      for i, cell in ipairs(core.split_line((lines[number - 1] or ""):gsub("^[#%%]", ""), delimiter)) do
        names[i] = normalise(cell)
      end
      local comma = delimiter ~= "," and table.concat(lines, "\n", number):match("%d,%d")
      return { names = names, count = #cells, line = number - 1, delimiter = delimiter, point = comma and "," or "." }
    end
  end
  errors.at(path .. ":1", "no line holds numbers; the file begins %q", lines[1]:sub(1, 80):gsub("%c", " "))
end

return header
