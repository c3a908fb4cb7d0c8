-- What a run's filters have learnt, as plain data; and a new run's start from that.
local earth = require("lunars.earth")
local errors = require("lunars.errors")
local json = require("lunars.json")
local options = require("lunars.options")

local state = {}

---One navigator's.
---@class lunars.SavedNavigator
---@field model string
---@field initial string what its script said of the start
---@field time_s number
---@field heading_known boolean
---@field fields number[] a solution's first 18, in SI units
---@field values number[] a logged navigator's nine corrections, then its blocks'
---@field blocks {name: string, size: integer, prior: string}[]
---@field sigmas number[] of all its states
---@field correlations number[] below the diagonal, by rows

---How a run is to start from one.
---@class lunars.Resumption
---@field gap_s number 0 where it takes over at once
---@field rebooted boolean? The IMU may have been switched off too.
---@field lost boolean? The script's initial position is out of date.

local NINE, UNKNOWN = 9, 0 / 0

---A block is the same one only while what was said of it is.
---@param unit lunars.Plan
---@param block lunars.Block
---@return string
local function prior_of(unit, block)
  local mount = unit.owner.options.mount_rpy_rad
  for _, built in ipairs(unit.aids) do
    for _, entry in ipairs(built.states) do
      mount = entry.index == block.offset and block.state.navigator ~= unit.owner and built.mount or mount
    end
  end
  return json.encode({ block.initial, block.sigma, mount })
end

---@param run lunars.Run
---@param unit lunars.Plan
---@return lunars.SavedNavigator?
local function capture_one(run, unit)
  local engine = run.engine
  local time_s, fields, states, heading_known = engine:solution(unit.index)
  if not time_s or unit.owner.model == "vendor" or engine:statistics(unit.index).retired then
    return nil
  end
  local saved = { model = unit.navigator.model, time_s = time_s, heading_known = heading_known, fields = fields }
  saved.initial, saved.blocks, saved.sigmas, saved.correlations = json.encode(unit.owner.initial or {}), {}, {}, {}
  saved.values = table.move(states, 1, #states // 2, NINE + 1, engine:correction(unit.index))
  for i, block in ipairs(unit.blocks) do
    saved.blocks[i] = { name = block.name, size = block.size, prior = prior_of(unit, block) }
  end
  local rows = engine:covariance(unit.index):to_table()
  for i, row in ipairs(rows) do
    saved.sigmas[i] = math.sqrt(math.abs(row[i]))
    for j = 1, i - 1 do
      saved.correlations[#saved.correlations + 1] = row[j] == 0 and 0
        or row[j] / math.max(saved.sigmas[i] * saved.sigmas[j], 1e-300)
    end
  end
  return saved
end

---@param run lunars.Run
---@return table<string, lunars.SavedNavigator> of those that have started, by name
function state.capture(run)
  local saved = {}
  for _, unit in ipairs(run.plan.units) do
    saved[unit.owner.name] = capture_one(run, unit)
  end
  return saved
end

---@param saved lunars.SavedNavigator
---@return table initial
local function at_once(saved)
  local fields = saved.fields
  return {
    time_s = saved.time_s,
    fields = { table.unpack(fields, 1, saved.heading_known and 9 or 8) },
    position_sigma = { table.unpack(fields, 10, 12) },
    velocity_sigma = math.max(table.unpack(fields, 13, 15)),
    tilt_sigma = math.max(fields[16], fields[17]),
    heading_sigma = saved.heading_known and fields[18] or nil,
  }
end

---The vehicle has gone on unseen. It may have held its course for a while, and then done anything.
---@param saved lunars.SavedNavigator
---@param gap_s number
---@param chosen table the live options
---@return table initial
local function after_gap(saved, gap_s, chosen)
  local initial, fields, held_s = at_once(saved), saved.fields, math.min(gap_s, 20)
  local speed = math.sqrt(fields[4] ^ 2 + fields[5] ^ 2 + fields[6] ^ 2)
  local change = chosen.top_speed_mps and chosen.top_speed_mps + speed or 2 * speed + 1
  change = math.min(change, (speed * chosen.turn_rate_radps + 0.2) * gap_s) + initial.velocity_sigma
  local from = { lat_deg = math.deg(fields[1]), lon_deg = math.deg(fields[2]), height_m = fields[3] }
  local to = earth.move(from, fields[4] * held_s, fields[5] * held_s)
  initial.time_s, initial.velocity_sigma, initial.tilt_sigma = nil, change, nil
  initial.fields = { math.rad(to.lat_deg), math.rad(to.lon_deg), fields[3], fields[4], fields[5], fields[6] }
  for i, sigma in ipairs(initial.position_sigma) do
    initial.position_sigma[i] = math.min(sigma + change * gap_s * 0.6, i == 3 and 5e3 or 5e5)
  end
  local heading_sigma = saved.heading_known and fields[18] + chosen.turn_rate_radps * gap_s
  if heading_sigma and heading_sigma < math.pi / 6 then
    initial.fields[9], initial.heading_sigma = fields[9], heading_sigma
  else
    initial.heading_sigma = nil
  end
  return initial
end

---For each of the new filter's states, the old one's place: for its value, and for its covariance.
---@param unit lunars.Plan
---@param saved lunars.SavedNavigator
---@param how lunars.Resumption
---@param whole boolean the pose's errors are carried too
---@return table<integer, integer> values, table<integer, integer> spreads
local function match_states(unit, saved, how, whole)
  local values, spreads, old, offset = {}, {}, {}, NINE
  for i = 1, whole and NINE or 0 do
    values[i], spreads[i] = i, i
  end
  for _, block in ipairs(saved.blocks) do
    old[block.name], offset = options.merge(block, { offset = offset }), offset + block.size
  end
  for _, block in ipairs(unit.blocks) do
    local was, of_imu = old[block.name], block.offset < unit.navigator.states
    local alike = was and was.size == block.size and was.prior == prior_of(unit, block)
    -- Under an unknown heading an IMU's errors are not what they seem.
    for k = 1, alike and (saved.heading_known or not of_imu) and block.size or 0 do
      values[block.offset + k] = was.offset + k
      spreads[block.offset + k] = not (of_imu and how.rebooted) and was.offset + k or nil
    end
  end
  return values, spreads
end

---@param unit lunars.Plan
---@param saved lunars.SavedNavigator
---@param how lunars.Resumption
---@param whole boolean
---@return table
local function plan_resumption(unit, saved, how, whole)
  local last = unit.blocks[#unit.blocks]
  local size, resume = last and last.offset + last.size or NINE, { values = {}, covariance = {}, gap = how.gap_s }
  local values, spreads = match_states(unit, saved, how, whole)
  for i = 1, size do
    resume.values[i] = saved.values[values[i]] or UNKNOWN
    for j = 1, size do
      local a, b = math.max(spreads[i] or 0, spreads[j] or 0), math.min(spreads[i] or 0, spreads[j] or 0)
      local share = a == b and 1 or saved.correlations[(a - 1) * (a - 2) // 2 + b]
      resume.covariance[(i - 1) * size + j] = b > 0 and share * saved.sigmas[a] * saved.sigmas[b] or UNKNOWN
    end
  end
  return resume
end

---Has a plan's navigators start from what those of the same names had learnt.
---@param plan lunars.Plan
---@param all table<string, lunars.SavedNavigator>
---@param how lunars.Resumption
---@param chosen table the live options
---@return string[] remarks
function state.resume(plan, all, how, chosen)
  local remarks = {}
  for _, unit in ipairs(plan.units) do
    local owner, saved = unit.owner, all[unit.owner.name]
    saved = saved and saved.model == unit.navigator.model and saved
    local moved = saved
      and saved.initial ~= json.encode(owner.initial or {})
      and owner.initial
      and owner.initial.lat_rad
    local placed = saved and not moved and how.gap_s <= chosen.resume_within_s
    if placed and not owner.logged then
      unit.initial = how.gap_s == 0 and at_once(saved) or after_gap(saved, how.gap_s, chosen)
    elseif how.lost and not (moved or owner.logged or unit.measures.fix) then
      errors.at(owner.where, "%s does not know where it is: put that in its initial, and reload", owner.name)
    elseif how.lost and not (moved or owner.logged) then
      unit.initial = { position_sigma = { 0, 0, 0 } }
    elseif saved and not owner.logged and owner.initial.lat_rad then
      remarks[#remarks + 1] = ("%s starts at the script's initial position, not where it last was"):format(owner.name)
    end
    local whole = placed and (owner.logged or how.gap_s == 0 and saved.heading_known)
    unit.resume = saved and plan_resumption(unit, saved, how, whole) or false
  end
  return remarks
end

return state
