-- lunars run
local files = require("lunars.files")
local load_script = require("lunars.cli.script")
local overview = require("lunars.report.overview")
local terminal = require("lunars.cli.terminal")

---@param arguments table
return function(arguments)
  local mission = load_script(arguments)
  if not mission then
    return
  end
  local run = mission:start()
  local summary = run:finish()
  terminal.clear_progress()
  terminal.say("%s", summary.name)
  terminal.table(overview.facts(run:view(run.lead), summary))
  for _, warning in ipairs(summary.warnings) do
    io.stderr:write("warning: ", terminal.plain(warning), "\n")
  end
  local rows = {}
  for _, name in ipairs(summary.files) do
    local label = name:match("^([%a_]+)%.")
    rows[#rows + 1] = label and { (label:gsub("_", " "):gsub("^%l", string.upper)), files.join(mission.out, name) }
      or nil
  end
  print()
  terminal.table(rows)
end
