local errors = require("lunars.errors")
local files = require("lunars.files")
local lunars = require("lunars")
local options = require("lunars.options")
local support = require("spec.support")
local units = require("lunars.units")

local api = dofile(".packaging/annotations.lua")("lua")

---The names of the fields of a type that is a union of classes and literal tables.
local function fields_of(kind, found)
  found = found or {}
  for name in kind:gmatch("[{,] ?([%w_]+):") do
    found[name] = true
  end
  for class in kind:gsub("%b{}", ""):gmatch("lunars%.%w+") do
    for _, field in ipairs(api.types[class].fields) do
      found[field.name:gsub("%?$", "")] = true
    end
    fields_of(api.types[class].parents or "", found)
  end
  return found
end

---The schema that a function checks its table against, if it does so before all else.
local function schema_of(call)
  local given, check, seen = {}, options.check, nil
  options.check = function(checked, schema, ...)
    seen = rawequal(checked, given) and schema or nil
    return seen and error("that is all") or check(checked, schema, ...)
  end
  pcall(call, given)
  options.check = check
  return seen
end

---Where the fields and the schema disagree. A state's sigma stands for the rest of its family.
local function differences(fields, schema)
  local found, covered = {}, {}
  for _, name in ipairs(errors.names(fields)) do
    local spelling = options.spellings(schema)[name]
    found[#found + 1] = not spelling and name .. " is refused" or nil
    covered[units.split(spelling and spelling.name or name)] = true
  end
  for _, name in ipairs(errors.names(schema)) do
    local base = units.split(name)
    local family = base:gsub("_per_sqrt_s$", ""):gsub("_walk$", ""):gsub("_tau$", "") .. "_sigma"
    found[#found + 1] = not (covered[base] or covered[family]) and name .. " is not annotated" or nil
  end
  return found
end

describe("the API's annotations", function()
  it("name the options that each function takes, and no others", function()
    local wrong, compared = {}, 0
    local function compare(name, member, call)
      local first = member.parameters[1]
      local schema = first and first.name:find("^given") and schema_of(call)
      compared = compared + (schema and 1 or 0)
      for _, difference in ipairs(schema and differences(fields_of(first.type), schema) or {}) do
        wrong[#wrong + 1] = name .. ": " .. difference
      end
    end
    for _, module in ipairs(api.modules) do
      for _, member in ipairs(module.members) do
        compare(member.name, member, load("return " .. member.name, "=name", "t", { lunars = lunars })())
      end
    end
    for _, method in ipairs(api.types["lunars.Mission"].methods) do
      compare("mission:" .. method.name, method, function(given)
        local mission = lunars.mission()
        return mission[method.name](mission, given)
      end)
    end
    assert.equal("", table.concat(wrong, "\n"))
    support.below(40, compared, "40 functions compared, which")
  end)

  it("give editors a file with every public function and type", function()
    local result = support.shell("lua5.4 .packaging/api.lua annotations")
    local stubs = assert(load(result.out))()
    local function outline(module)
      local names = {}
      for name, value in pairs(module) do
        names[name] = type(value) == "function"
          or type(value) == "table" and next(outline(value)) and outline(value)
          or nil
      end
      return names
    end
    local wanted = outline(lunars)
    wanted.earth.unpack = nil -- It is marked `package`.
    assert.same(wanted, outline(stubs))
    for name in result.out:gmatch("lunars%.%u%w*") do
      assert(result.out:find("@class " .. name .. "%f[%W]") or result.out:find("@alias " .. name .. " "), name)
    end
    assert.is_nil(result.out:find("lunars.Plan", 1, true))
  end)

  it("are refused where a function or a class is not covered", function()
    local folder = support.folder()
    assert(support.shell(("cp -r lua .packaging %s"):format(folder)).code == 0)
    local path = files.join(folder, "lua/lunars/fusion.lua")
    local added = "function fusion.bare(x) end\n---@class lunars.LostOptions\n\n---@param a lunars.Nothing\n"
      .. "function fusion.typed(a) end\nreturn errors.strict"
    support.write(path, (support.read(path):gsub("return errors.strict", added)))
    local command = 'cd %s && LUA_PATH_5_4="lua/?.lua;lua/?/init.lua;;" lua5.4 .packaging/api.lua markdown'
    local result = support.shell(command:format(folder))
    assert.equal(1, result.code)
    support.contains(result.err, "lunars.fusion.bare needs a @param for each parameter")
    support.contains(result.err, "lunars.fusion.typed needs a line that says what it is")
    support.contains(result.err, "lunars.Nothing is used, but not declared")
    support.contains(result.err, "lunars.LostOptions is taken by no public function")
  end)
end)
