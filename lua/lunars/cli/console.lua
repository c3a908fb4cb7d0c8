-- lunars console
local console = require("lunars.live.console")
local errors = require("lunars.errors")
local loop = require("lunars.live.loop")
local terminal = require("lunars.cli.terminal")
local uv = require("luv")

---@param interactive boolean
---@return fun(prompt: string): string?
local function line_reader(interactive)
  local has_editing, readline = false, nil
  if interactive then
    has_editing, readline = pcall(require, "readline")
  end
  if has_editing then
    readline.set_options({ histfile = "", completion = false })
    return readline.readline
  end
  return function(prompt)
    io.stdout:write(interactive and prompt or "")
    io.stdout:flush()
    return io.read()
  end
end

---Whole statements, each of as many lines as it takes.
---@param interactive boolean
---@return fun(): string?
local function statements(interactive)
  local read = line_reader(interactive)
  return function()
    local code = read("> ")
    while code and not load("return " .. code) and (select(2, load(code)) or ""):match("<eof>$") do
      local more = read(">> ")
      if not more then
        break
      end
      code = code .. "\n" .. more
    end
    return code
  end
end

---@param arguments table
return function(arguments)
  local events <close> = loop.new()
  local out, failed = arguments.out or "out", false
  local ask, pipe = console.connect(out)
  events:own(ask and pipe or errors.at(out, "%s", pipe))
  local interactive, index = #arguments.execute == 0 and uv.guess_handle(0) == "tty", 0
  if interactive then
    print("Lua, in the running mission. Try help(); Ctrl-D leaves it running.")
  end
  for code in
    #arguments.execute == 0 and statements(interactive) or function()
      index = index + 1
      return arguments.execute[index]
    end
  do
    local answer = ask(code) or errors.at(out, "the mission has ended")
    if answer.text ~= "" then
      (answer.worked and io.stdout or io.stderr):write(terminal.plain(tostring(answer.text)), "\n")
    end
    failed = failed or not (answer.worked or interactive)
  end
  return failed and errors.at(nil, "not all of that was done")
end
