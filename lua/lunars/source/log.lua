-- A log file, a table or a capture: its columns matched to a kind's fields, in Lunars' units and axes.
local Capture = require("lunars.source.capture")
local Format = require("lunars.source.format")
local Kind = require("lunars.source.kinds")
local axes = require("lunars.source.axes")
local core = require("lunars.core")
local errors = require("lunars.errors")
local files = require("lunars.files")
local header = require("lunars.source.header")
local options = require("lunars.options")
local stamps = require("lunars.source.stamps")
local units = require("lunars.units")

---@class lunars.Log
---@field path string
---@field kind lunars.Kind
---@field has table<string, boolean> the fields that it has a column for
---@field ignored string[] columns that mean nothing to this kind
---@field layout table
---@field format lunars.Format? of a capture
---@field records string? the kind of record that is taken from a capture
---@field implied table what its aids are to assume unless they are told otherwise
---@field cautions string[] what its user should know
---@field in_seconds boolean? its time column is taken at its word
---@field untimed boolean? a capture's records have no times of their own
---@field magnetic boolean? its heading is from magnetic north
---@field scale "utc"|"gps"? of its times, where the file says
---@field times userdata? a series with its repaired stamps
---@field repair table? what was wrong with the stamps
local Log = {}
Log.__index = Log

---Other names for the start of a field's, and the sign that goes with them.
local ALIASES = {
  latitude = { "lat", 1 },
  longitude = { "lon", 1 },
  vu = { "vd", -1 },
  sigma_u = { "sigma_d", 1 },
  sigma_vu = { "sigma_vd", 1 },
  yaw = { "heading", 1 },
  sigma_yaw = { "sigma_heading", 1 },
}

---@param kind lunars.Kind
---@param name string
---@param body lunars.Axes?
---@return string? field, number factor
local function match_column(kind, name, body)
  local spellings, base, ending = options.spellings(kind.index), units.split(name)
  local alias = not spellings[name] and ending and ALIASES[base]
  local spelling = spellings[alias and alias[1] .. "_" .. ending or name]
  if not spelling then
    return nil, 0
  end
  local field, factor = spelling.name, spelling.factor * (alias and alias[2] or 1)
  local before, letter, after = field:match("^(.*[_v])([xyz])(_.*)$")
  if not letter and kind.index.off_nadir_rad and Kind.built_in[kind.name] == kind then
    before, letter, after = field:match("^()([xyz])(_m)$")
    before = before and ""
  end
  local axis = body and letter and body[("xyz"):find(letter)]
  local turned = axis and before .. ("xyz"):sub(math.abs(axis), math.abs(axis)) .. after
  if kind.index[turned] then
    return turned, (axis > 0 or field:match("^sigma")) and factor or -factor
  end
  return field, factor
end

---@param self lunars.Log
---@param place string
local function check_needs(self, place)
  local fewest
  for _, set in ipairs(self.kind.needs) do
    local missing = {}
    for _, field in ipairs(Kind.words(set)) do
      missing[#missing + 1] = not self.has[field] and field or nil
    end
    fewest = (not fewest or #missing < #fewest) and missing or fewest
  end
  if #fewest == 0 then
    return
  end
  for i, field in ipairs(fewest) do
    fewest[i] = units.shown(field)
  end
  local near, edits = errors.nearest(fewest[1], self.ignored)
  local hint = near and edits <= #fewest[1] // 2 and ("; '%s' is not a name and unit that Lunars knows"):format(near)
  hint = hint and not (self.format and not self.format.declared) and hint
    or self.format and ("; no %s record in it has that"):format(self.records)
  errors.at(place, "a log of kind %s needs a column %s%s", self.kind.name, table.concat(fewest, ", "), hint or "")
end

---A column that is a field but for its unit would otherwise be left out without a word.
---@param self lunars.Log
---@param place string
local function check_units(self, place)
  for _, name in ipairs(self.ignored) do
    for _, field in ipairs(self.kind.fields) do
      if not self.has[field] and (name == units.split(field) or (ALIASES[name] or {})[1] == units.split(field)) then
        errors.at(place, "the column '%s' must end in its unit, as in %s", name, (units.shown(field)))
      end
    end
  end
end

---Yaw and heading differ from one convention to the next, so neither is guessed at.
---@param self lunars.Log
---@param place string
---@param declared table
---@param yaw boolean
local function set_attitude(self, place, declared, yaw)
  if not (self.has.heading_rad or self.has.roll_rad) then
    return
  elseif yaw and not declared.frame then
    errors.at(place, 'a yaw column needs the source\'s frame ("NED" or "ENU") and axes; or name it heading_deg')
  end
  local level = axes.matrix(declared.frame)
  if self.has.heading_rad and not yaw and (level[1] ~= 1 or level[9] ~= 1) then
    errors.at(place, "a heading is clockwise from north; in the declared frame, name the column yaw_deg")
  elseif level[9] ~= axes.matrix(declared.axes)[9] then
    errors.at(place, "for attitude angles, the source's frame and axes must both have z up or both z down")
  end
  if (declared.frame or declared.axes) and self.kind.index.roll_rad then
    self.layout.attitude_field = self.kind.index.roll_rad
    self.layout.local_axes, self.layout.body_axes = level, axes.matrix(declared.axes)
  end
end

---A spreadsheet's days would pass for seconds, but that no sensor is so fast.
---@param self lunars.Log
---@param first {time_s: number?, interval_s: number?}
local function check_days(self, first)
  local least_s = ({ imu = 5e-5, soundings = 0, rpc = 0 })[self.kind.name] or 2e-4
  if self.in_seconds and options.within((first.time_s or 0) - 5.5e4, 2.5e4) and (first.interval_s or 1) < least_s then
    local advice = 'rename = { time_s = { "time_s", scale = 86400, offset = -2209161600 } }'
    errors.at(self.path, "its times look like a spreadsheet's days, not seconds; if they are, give %s", advice)
  end
end

---@param self lunars.Log
---@param declared table
local function set_clock(self, declared)
  local drift = (declared.clock_drift_ppm or 0) * 1e-6
  if declared.gps_time and (self:peek().time_s or math.huge) < 315964800 then
    errors.at(
      self.path,
      "gps_time needs dates or GPS weeks; for seconds alone, take the leap seconds off with time_offset_s"
    )
  end
  if declared.repair_time then
    local reader <close> = self:open()
    local times = core.read_series(reader, #self.kind.fields, { 0 })
    self:check(reader)
    self.repair, times = stamps.repair(times, declared.repair_time, self.path)
    self.times = times:retime({ epoch = declared.clock_epoch_s or times:row(1), drift = drift })
  elseif drift ~= 0 then
    self.layout.epoch, self.layout.drift = declared.clock_epoch_s or self:peek().time_s, drift
  end
end

---@param self lunars.Log
---@param declared table
---@return lunars.Header
local function table_header(self, declared)
  local key = declared.timeless
    and {
      name = self.kind.fields[1],
      test = function(name)
        return match_column(self.kind, name) ~= nil
      end,
    }
  local found = header.read(self.path, key, declared)
  found.layout = {
    delimiter = found.delimiter,
    point = found.point,
    header_lines = found.line,
    skip_damage = declared.skip_bad_lines,
    unwraps = declared.unwraps and not declared.repair_time,
  }
  return found
end

---A file is a capture if it is said to be, or if it is no table and a decoder makes sense of it.
---@param self lunars.Log
---@param declared table
---@return lunars.Header, string place
local function read_header(self, declared)
  local path, is_table, found = self.path, false, nil
  if not declared.format then
    is_table, found = pcall(table_header, self, declared)
  end
  if not is_table then
    self.format = declared.format or not declared.timeless and Format.recognise(path) or error(found, 0)
    found = Capture.new(path, self.format, declared):header(self.kind, declared)
    header.rename(found, declared.rename, path)
    return found, path
  end
  for _, option in ipairs({ "records", "beacon", "start", "unit", "clock" }) do
    if declared[option] and declared[option] ~= "best" then
      errors.at(path, "%s is an option for an instrument's capture, and this file is read as a table", option)
    end
  end
  return found, path .. ":" .. math.max(found.line, 1)
end

---A capture's magnetic heading stands in where it has no true one. The aid then asks for the declination.
---@param self lunars.Log
---@param names string[]
local function take_magnetic_heading(self, names)
  local magnetic
  for i, name in ipairs(names) do
    if match_column(self.kind, name) == "heading_rad" then
      return
    end
    magnetic = name:match("^magnetic_heading_") and not match_column(self.kind, name) and i or magnetic
  end
  if magnetic and self.kind.index.heading_rad then
    names[magnetic], self.magnetic = names[magnetic]:gsub("^magnetic_", ""), true
  end
end

---@param self lunars.Log
---@param found lunars.Header
---@param place string
---@param declared table
---@return table[] columns, boolean yaw
local function match_columns(self, found, place, declared)
  local kind, columns, seen, yaw = self.kind, {}, {}, false
  for i, name in ipairs(found.names) do
    name = found.sea_level_heights and name == "height_m" and "altitude_m" or name
    local time = not (declared.timeless or self.format) and (name ~= "date" or found.paired) and header.times[name]
    local field, factor = match_column(kind, name, declared.axes)
    local meaning = field or time and (name:match("^time_") or name)
    if seen[meaning] then
      errors.at(place, "the columns '%s' and '%s' are the same thing; keep one", seen[meaning], found.written[i])
    elseif not meaning and name ~= "" and found.changes[i] then
      local hint = options.suggest(name, kind.index)
      errors.at(place, "rename: a log of kind %s has no column '%s'%s", kind.name, name, hint)
    elseif meaning then
      seen[meaning] = found.written[i]
    elseif name ~= "" then
      self.ignored[#self.ignored + 1] = name
    end
    local change, own = found.changes[i] or { scale = 1, offset = 0 }, found.factors and found.factors[i] or 1
    factor = field and factor or 1
    columns[i] = field and { role = "field", field = kind.index[field] }
      or time and { role = time[1], time_exponent = time[2], date_order = found.date_orders[i] }
      or {}
    columns[i].name, columns[i].invalid = found.written[i], change.invalid and change.invalid / own
    columns[i].scale, columns[i].offset = own * factor * change.scale, factor * change.offset
    self.has[field or "time_s"] = true
    self.in_seconds = self.in_seconds or time and name == "time_s" and not found.changes[i]
    yaw = yaw or field == "heading_rad" and name:match("^yaw") ~= nil
  end
  if not (declared.timeless or self.format or seen.time_) then
    errors.at(place, "rename: no column is the time; name one time_s")
  end
  self.scale = (found.utc or declared.gps_time) and "utc"
    or (found.gps_time or seen.gps_week and not found.paired) and "gps"
    or nil
  return columns, yaw
end

---A port may yet give what it has not so far, such as a dead beam, or the flag for water track.
---@param self lunars.Log
---@param found lunars.Header
---@param columns table[]
---@param declared table
local function match_the_rest(self, found, columns, declared)
  for i, name in ipairs(found.written) do
    local field, factor = match_column(self.kind, name, declared.axes)
    if found.names[i] == "" and not found.changes[i] and field and not self.has[field] then
      columns[i] = { role = "field", field = self.kind.index[field], name = name, scale = found.factors[i] * factor }
    end
  end
end

---@param path string
---@param kind lunars.Kind
---@param declared? table a source's checked options, and the flags `timeless`, `unwraps`, `for_aids` and `live`
---@return lunars.Log
function Log.new(path, kind, declared)
  declared = declared or {}
  local self = setmetatable({ path = path, kind = kind, has = {}, ignored = {}, size = files.size(path) }, Log)
  local found, place = read_header(self, declared)
  if self.format and declared.for_aids then
    take_magnetic_heading(self, found.names)
  end
  local columns, yaw = match_columns(self, found, place, declared)
  if declared.live and self.format then
    match_the_rest(self, found, columns, declared)
  end
  self.layout = options.merge(found.layout, { columns = columns, fields = #kind.fields, gps_time = declared.gps_time })
  self.records, self.implied, self.cautions = found.records, found.implied or {}, found.cautions or {}
  self.untimed = found.untimed
  self.layout.first, self.layout.last = table.unpack(declared.between or {})
  check_needs(self, place)
  if self.format and not self.format.declared then
    self.ignored = {}
  end
  check_units(self, place)
  set_attitude(self, place, declared, yaw)
  set_clock(self, declared)
  return self
end

---A record's place in the file, for messages.
---@param line integer
---@return string
function Log:place(line)
  return line <= 0 and self.path or self.format and self.format:place(self.path, line) or self.path .. ":" .. line
end

---@return userdata reader
function Log:open()
  local reader, problem = core.open_reader(self.layout, self.path)
  if not reader then
    errors.at(nil, "%s", problem)
  elseif self.times then
    self.times:restamp(reader, #self.kind.fields)
  end
  return reader
end

---Raises the reader's error, if it has failed.
---@param reader userdata
---@param advice? string
function Log:check(reader, advice)
  local status = reader:status()
  if status.failed then
    errors.at(self:place(status.line), "%s%s", status.problem, status.line > 0 and advice or "")
  end
end

---The first time, each field's first reading, and the usual seconds between records.
---@return {time_s: number?, values: number[], interval_s: number?}
function Log:peek()
  local reader <close> = self:open()
  local time_s, values = reader:next()
  local steps, previous = {}, time_s
  for _ = 1, time_s and 200 or 0 do
    local time, later = reader:next()
    for i, value in ipairs(later or {}) do
      values[i] = values[i] == values[i] and values[i] or value
    end
    steps[#steps + 1] = time and time > previous and time - previous or nil
    previous = time or previous
  end
  table.sort(steps)
  local first = { time_s = time_s, values = values or {}, interval_s = steps[#steps // 2 + 1] }
  check_days(self, first)
  return first
end

---Iterates over the records of a log.
---@param path string
---@param kind? string a built-in kind; "ins", which solutions and truths are, by default
---@param declared? table a source's checked options
---@return fun(): table<string, number>?
function Log.each_record(path, kind, declared)
  local found = Kind.built_in[kind or "ins"]
  if not found then
    errors.raise("there is no kind '%s'%s", tostring(kind), errors.suggest(kind, errors.names(Kind.built_in)))
  end
  local log = Log.new(path, found, declared)
  log:peek()
  local reader = log:open()
  local function step()
    local time_s, values = reader:next()
    log:check(reader)
    return time_s and found:record(time_s, values)
  end
  return step, nil, nil, reader
end

return Log
