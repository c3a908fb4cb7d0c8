-- A simulated dive with several INSs under one master.
local lunars = require("lunars")
local support = require("spec.support")

local fleet = {}

fleet.model = lunars.imu.marine_mems

local SENSORS = {
  dvl = { beam_sigma_mps = 0.02, lever_arm_m = { 0.6, 0, 1 } },
  pressure = { sigma_pa = 200 },
  attitude = { tilt_sigma_rad = 0.02, heading_sigma_rad = 0.1 },
  lbl = { beacons = support.beacons(), travel_time_sigma_s = 2e-4, sound_speed_sigma_mps = 15 },
}

---`how` may hold: count, independent, aids (kinds, by local), faults (episodes, by source), simulate (options,
---by source), models (by local), mission and world (options). Gives the mission and its locals, not yet fused.
function fleet.locals(how)
  local mission = lunars.mission(support.merge({ report = false }, how.mission))
  mission:simulate(support.merge({
    start = support.merge(support.home, { heading_deg = 350, speed_mps = 1.5 }),
    path = { lunars.path.lawnmower({ legs = 2, length_m = 140, spacing_m = 40 }) },
    waves = { heave_m = 0.1, roll_deg = 3, pitch_deg = 2, yaw_deg = 1 },
  }, how.world))
  local locals, sources = {}, {}
  local function source(kind, name, rate_hz)
    local simulate = { rate_hz = rate_hz, episodes = { (how.faults or {})[name] } }
    simulate = support.merge(simulate, (how.simulate or {})[name])
    sources[name] = sources[name] or mission:source({ kind = kind, name = name, simulate = simulate })
    return sources[name]
  end
  for i = 1, how.count or 2 do
    locals[i] = mission:ins({
      imu = source("imu", "imu" .. i, 25),
      model = (how.models or {})[i] or fleet.model,
      lever_arm_m = { 1 - i, 0.2 * i, 0.1 },
      mount_rpy_deg = { 180 * (i - 1), 0, 90 * (i - 1) },
      initial = support.prior,
    })
    for _, kind in ipairs((how.aids or {})[i] or { "dvl", "pressure", "attitude", "lbl" }) do
      local own = source(kind, how.independent and kind .. i or kind, kind == "attitude" and 2 or nil)
      locals[i]:aid(lunars.aid[kind](support.merge(SENSORS[kind], { source = own })))
    end
  end
  return mission, locals
end

---The same, fused with the options in `how.master`.
function fleet.new(how)
  local mission, locals = fleet.locals(how)
  return mission, locals, mission:fuse(support.merge({ locals = locals }, how.master))
end

---The verdicts of one kind.
function fleet.verdicts(summary, kind)
  local found = {}
  for _, verdict in ipairs(summary.health) do
    found[#found + 1] = verdict.kind == kind and verdict or nil
  end
  return found
end

---The furthest that a solution moves in one step beyond what the truth does.
function fleet.largest_jump(out, after_s, before_s)
  local truth, largest, last = support.rows(out .. "/truth.csv"), 0, nil
  local by_tick = {}
  for _, row in ipairs(truth) do
    by_tick[math.floor(row.time_s * 10 + 0.5)] = row
  end
  for _, row in ipairs(support.rows(out .. "/solution.csv")) do
    if row.time_s > after_s and row.time_s < before_s then
      local now = lunars.matrix({ lunars.earth.offset(by_tick[math.floor(row.time_s * 10 + 0.5)], row) })
      largest, last = math.max(largest, last and (now - last):norm() or 0), now
    end
  end
  return largest
end

return fleet
