-- JSON that is the same on every run, and valid whatever the names in it.
local dkjson = require("dkjson")
local errors = require("lunars.errors")

local json = {}

local OBJECT = { __jsontype = "object" }

---Marks a table as an object even when it is empty.
---@generic T: table
---@param value T
---@return T
function json.object(value)
  return setmetatable(value, OBJECT)
end

---Replaces bytes that are not UTF-8.
---@param text string
---@return string
function json.valid_text(text)
  local _, bad = utf8.len(text)
  return bad and text:sub(1, bad - 1) .. "?" .. json.valid_text(text:sub(bad + 1)) or text
end

---@param value any
---@param keys table<string, boolean>
local function collect_keys(value, keys)
  for key, inner in pairs(value) do
    keys[key] = type(key) == "string" or nil
    if type(inner) == "table" then
      collect_keys(inner, keys)
    end
  end
end

---@param value table
---@param indent? boolean
---@return string
function json.encode(value, indent)
  local keys = {}
  collect_keys(value, keys)
  return json.valid_text(dkjson.encode(value, { indent = indent, keyorder = errors.names(keys) }))
end

return json
