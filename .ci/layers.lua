-- Checks that dependencies point one way: scripts -> lua -> bindings -> drivers -> core.

---For each folder: what a file may name, as patterns, and what it may not call.
local RULES = {
  core = {
    includes = {
      "^core/",
      "^std%l+%.h$",
      "^string%.h$",
      "^math%.h$",
      "^complex%.h$",
      "^float%.h$",
      "^limits%.h$",
      "^cblas%.h$",
      "^lapacke%.h$",
    },
    forbidden = { "#include <stdio%.h>", "%f[%w_]exit%(", "%f[%w_]abort%(", "%f[%w_]getenv%(", "%f[%w_]rand%(" },
  },
  drivers = {
    includes = { "^core/", "^drivers/", "^[%l/_]+%.h$" },
    forbidden = {
      "#include <lu?a",
      '#include "bindings',
      '#include "core/filter',
      '#include "core/engine',
      '#include "core/aids',
    },
  },
  bindings = { includes = { "" }, forbidden = {} },
  lua = { requires = { "^lunars%f[.\0]", "^luv$", "^dkjson$", "^argparse$", "^readline$" }, forbidden = {} },
  scripts = { requires = { "^lunars$", "^luv$", "^dkjson$" }, forbidden = {} },
}

local problems = 0

---@param path string
---@param format string
---@param ... any
local function complain(path, format, ...)
  io.stderr:write(path, ": ", format:format(...), "\n")
  problems = problems + 1
end

---@param name string
---@param patterns string[]
---@return boolean
local function matches(name, patterns)
  for _, pattern in ipairs(patterns) do
    if name:find(pattern) then
      return true
    end
  end
  return false
end

local count = 0
for folder, rule in pairs(RULES) do
  for path in io.popen(("find %s -name '*.[ch]' -o -name '*.lua'"):format(folder)):lines() do
    local file <close> = assert(io.open(path))
    local text = file:read("a")
    count = count + 1
    for name in text:gmatch(rule.includes and '#include ["<](.-)[">]' or '%f[%w]require[ (]"([%w_.]+)"') do
      if not matches(name, rule.includes or rule.requires) then
        complain(path, "%s/ may not depend on %s", folder, name)
      end
    end
    for _, pattern in ipairs(rule.forbidden) do
      if text:find(pattern) then
        complain(path, "%s/ may not use %s", folder, text:match(pattern))
      end
    end
    for line in (rule.includes and text or ""):gmatch("\n *(static [^(\n]*[=;])") do
      if not line:find("const") then
        complain(path, "a mutable global: %s", line)
      end
    end
  end
end
print(("Layering: %d files, %d problems"):format(count, problems))
os.exit(problems == 0)
