-- What is wrong in a live run: told once when it begins and once when it ends, and kept for the summary.
local terminal = require("lunars.cli.terminal")

---@class lunars.Alarms
---@field active table<string, string> by key
---@field history {time_s: number, text: string, is_alarm: boolean}[] the first and the latest
---@field count integer
---@field time_s number the present
---@field quiet boolean a status view shows them instead
local Alarms = {}
Alarms.__index = Alarms

local KEPT = 200

---@return lunars.Alarms
function Alarms.new()
  return setmetatable({ active = {}, history = {}, count = 0, time_s = 0, quiet = false }, Alarms)
end

---@param time_s number
---@return string
function Alarms.clock(time_s)
  return os.date("!%H:%M:%S", math.floor(time_s))
end

---Something that has happened.
---@param text string
---@param is_alarm? boolean
function Alarms:tell(text, is_alarm)
  if #self.history == KEPT then
    table.remove(self.history, KEPT // 2)
  end
  self.history[#self.history + 1] = { time_s = self.time_s, text = text, is_alarm = is_alarm or false }
  self.count = self.count + (is_alarm and 1 or 0)
  if not self.quiet then
    io.stderr:write(terminal.plain(("%s %s%s\n"):format(Alarms.clock(self.time_s), is_alarm and "ALARM: " or "", text)))
  end
end

---Something that lasts; false or nil once it is over.
---@param key string such as "dvl: silent"
---@param text string|false|nil
function Alarms:set(key, text)
  if text and not self.active[key] then
    self:tell(text, true)
  elseif self.active[key] and not text then
    self:tell("over: " .. self.active[key]:match("[^\n]*"))
  end
  self.active[key] = text or nil
end

---Ends those whose keys begin so.
---@param prefix string
function Alarms:clear(prefix)
  for key in pairs(self.active) do
    if key:sub(1, #prefix) == prefix then
      self.active[key] = nil
    end
  end
end

return Alarms
