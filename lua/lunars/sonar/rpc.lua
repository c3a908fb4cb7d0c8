-- From a ping folder to rpc.csv.
local Kind = require("lunars.source.kinds")
local Table = require("lunars.sonar.table")
local description = require("lunars.sonar.description")
local errors = require("lunars.errors")
local estimator = require("lunars.sonar.estimator")
local files = require("lunars.files")
local options = require("lunars.options")
local pings = require("lunars.sonar.pings")

local rpc = {}

---@class lunars.WriteRpcOptions: lunars.SearchLimits
---@field ranges_m? number[] the middle of each subswath; up to four, spread evenly, by default
---@field window_m? number the length of each; 100 resolution cells by default
---@field on_progress? fun(share: number)

local COLUMNS = "tx1_time_s rx1_time_s tx2_time_s rx1_offset_m rx2_offset_m side range_m %s delay_s coherence "
  .. "surge_m sigma_surge_m time_bandwidth"
local DEFAULT_CELLS, DEFAULT_SUBSWATHS = 100, 4

local SCHEMA = options.merge(estimator.LIMITS, {
  ranges_m = options.list(options.positive(), 1, 100000),
  window_m = options.positive(),
  on_progress = options.callback(),
})

---Ranges spread evenly over the record, with windows that do not overlap.
---@param sonar lunars.Sonar
---@param chosen table
---@return number[]
local function default_ranges(sonar, chosen)
  local near, far = estimator.usable_ranges(sonar, chosen.max_delay_s)
  local count, ranges = math.max(1, math.min((far - near) // chosen.window_m, DEFAULT_SUBSWATHS)), {}
  for i = 1, count do
    ranges[i] = near + (far - near) * (i - 0.5) / count
  end
  return ranges
end

---Raises an error for what would give a misleading file, or cost an input.
---@param source lunars.Pings
---@param path string
---@param chosen table
local function check_request(source, path, chosen)
  for _, name in ipairs({ "sonar.lua", "pings.csv", "port.iq", "starboard.iq" }) do
    if files.same(path, files.join(source.folder, name)) then
      errors.at(path, "this would be overwritten, and it is an input")
    end
  end
  if source.count < 2 then
    errors.at(source.log.path, "it takes two pings to measure anything, and this has %d", source.count)
  elseif source.log.has.depression_deg and #chosen.ranges_m > 1 then
    errors.at(source.log.path, "one depression_deg cannot hold at several ranges; give altitude_m, or one range")
  end
  table.sort(chosen.ranges_m)
  for i = 2, #chosen.ranges_m do
    local near, far = chosen.ranges_m[i - 1], chosen.ranges_m[i]
    if far - near < chosen.window_m * (1 - 1e-9) then
      errors.raise("the windows at %g and %g m overlap, so a filter would count their echoes twice", near, far)
    end
  end
end

---Adds the rows of one pair of pings to `waiting`, keeping it in time order.
---@param job table
---@param first lunars.Ping
---@param second lunars.Ping
local function measure_pair(job, first, second)
  local waiting, refused = job.waiting, job.summary.refused
  for _, range_m in ipairs(job.chosen.ranges_m) do
    local search = options.merge(job.chosen, { range_m = range_m })
    for _, side in ipairs(job.source.sides) do
      local row, reason = estimator.correlate(job.source.sonar, first[side], second[side], search)
      if row then
        row.tx1_time_s, row.rx1_time_s = first.time_s, first.time_s + row.travel_time_s
        row.tx2_time_s, row.time_s = second.time_s, second.time_s + row.travel_time_s
        row.side, row.altitude_m, row.depression_deg = description.SIGNS[side], first.altitude_m, first.depression_deg
        local at = #waiting
        while at > 0 and waiting[at].time_s > row.time_s do
          at = at - 1
        end
        table.insert(waiting, at + 1, row)
        job.summary.rows = job.summary.rows + 1
      else
        refused[reason] = (refused[reason] or 0) + 1
      end
    end
  end
end

---Measures every pair of consecutive pings, on each side and at each range.
---@param folder string
---@param path string
---@param given? lunars.WriteRpcOptions
---@return {pings: integer, rows: integer, refused: table<string, integer>, ranges_m: number[], window_m: number}
function rpc.write(folder, path, given)
  local chosen = options.check(given, SCHEMA, "sonar.write_rpc")
  if type(path) ~= "string" or path == "" then
    errors.raise("sonar.write_rpc needs the name of a file to write")
  end
  local source = pings.read(folder)
  chosen.window_m = chosen.window_m or estimator.cells_to_metres(source.sonar, DEFAULT_CELLS)
  chosen.ranges_m = chosen.ranges_m or default_ranges(source.sonar, chosen)
  check_request(source, path, chosen)
  local summary = { pings = 0, rows = 0, refused = {}, ranges_m = chosen.ranges_m, window_m = chosen.window_m }
  local job, previous = { source = source, chosen = chosen, summary = summary, waiting = {} }, nil
  local out <close> = Table.open(path, Kind.words(COLUMNS:format(table.concat(source.extras, " "))))
  for ping in source:each() do
    summary.pings = summary.pings + 1
    if previous then
      measure_pair(job, previous, ping)
    end
    -- With several pings in the water, a far echo can come after the next ping's near one.
    while job.waiting[1] and (job.waiting[1].time_s <= ping.time_s or summary.pings == source.count) do
      out:put(table.remove(job.waiting, 1))
    end
    previous = ping
    if chosen.on_progress then
      chosen.on_progress(summary.pings / source.count)
    end
  end
  out:commit()
  return summary
end

return rpc
