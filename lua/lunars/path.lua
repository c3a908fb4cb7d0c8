-- The pieces of a simulated vehicle's path.
local core = require("lunars.core")
local errors = require("lunars.errors")
local options = require("lunars.options")

local path = {}

---The vehicle as a piece finds it, and the engine's segments so far.
---@class lunars.Course
---@field speed number
---@field height number
---@field segments table[]

---@class lunars.Piece
---@field package lay fun(course: lunars.Course)
local Piece = { __name = "lunars.Piece" }

---A change runs at its full rate for this share of its segment; the rest is easing in and out.
local AT_FULL_RATE = 0.8

---@param name string
---@param schema lunars.Schema
---@param lay fun(chosen: table, course: lunars.Course, add: function): string? a complaint
---@return fun(given: table): lunars.Piece
local function piece(name, schema, lay)
  return function(given)
    local chosen, where = options.check(given, schema, "path." .. name), errors.where()
    return setmetatable({
      lay = function(course)
        local complaint = lay(chosen, course, function(seconds, speed, turn, climb)
          if seconds > 0 then
            course.segments[#course.segments + 1] = { seconds = seconds, change = { speed, turn, climb } }
            course.speed, course.height = course.speed + speed, course.height + climb
          end
        end)
        if complaint then
          errors.at(where, "path.%s %s", name, complaint)
        end
      end,
    }, Piece)
  end
end

local UNDER_WAY = "needs the vehicle under way: give a speed at the start, or path.speed before it"

---Straight on, or standing still at no speed.
---@type fun(given: {length_m: number?, duration_s: number?}): lunars.Piece
path.leg = piece(
  "leg",
  { length_m = options.positive(), duration_s = options.positive() },
  function(chosen, course, add)
    if (chosen.length_m == nil) == (chosen.duration_s == nil) then
      return "needs either length_m or duration_s"
    elseif chosen.length_m and course.speed == 0 then
      return UNDER_WAY
    end
    add(chosen.duration_s or chosen.length_m / math.abs(course.speed), 0, 0, 0)
  end
)

---A turn, to starboard if positive, at 3 deg/s unless a rate or a radius is given.
---@type fun(given: {by_deg: number, rate_degps: number?, radius_m: number?}): lunars.Piece
path.turn = piece("turn", {
  by_rad = options.required(options.number()),
  rate_radps = options.positive(math.rad(3)),
  radius_m = options.positive(),
}, function(chosen, course, add)
  if chosen.radius_m and course.speed == 0 then
    return UNDER_WAY
  end
  local rate = chosen.radius_m and math.abs(course.speed) / chosen.radius_m or chosen.rate_radps
  add(math.abs(chosen.by_rad) / rate / AT_FULL_RATE, 0, chosen.by_rad, 0)
end)

---A dive or a climb, at 0.3 m/s unless a rate is given.
---@type fun(given: {to_depth_m: number?, to_height_m: number?, rate_mps: number?}): lunars.Piece
path.dive = piece("dive", {
  to_depth_m = options.number(),
  to_height_m = options.number(),
  rate_mps = options.positive(0.3),
}, function(chosen, course, add)
  if (chosen.to_depth_m == nil) == (chosen.to_height_m == nil) then
    return "needs either to_depth_m or to_height_m"
  end
  local climb = (chosen.to_height_m or -chosen.to_depth_m) - course.height
  add(math.abs(climb) / chosen.rate_mps / AT_FULL_RATE, 0, 0, climb)
end)

---A change of speed, at 0.5 m/s² unless an acceleration is given.
---@type fun(given: {to_mps: number, accel_mps2: number?}): lunars.Piece
path.speed = piece("speed", {
  to_mps = options.required(options.range(-1e4, 1e4, "within 10000 m/s")()),
  accel_mps2 = options.positive(0.5),
}, function(chosen, course, add)
  local change = chosen.to_mps - course.speed
  add(math.abs(change) / chosen.accel_mps2 / AT_FULL_RATE, change, 0, 0)
end)

---Parallel legs joined by half turns. The first turn is to starboard unless `first_turn` is "port".
---@type fun(given: {legs: integer, length_m: number, spacing_m: number, first_turn: string?}): lunars.Piece
path.lawnmower = piece("lawnmower", {
  legs = options.required(options.range(1, 1e5, "a count from 1 to 100000")()),
  length_m = options.required(options.positive()),
  spacing_m = options.required(options.positive()),
  first_turn = options.choice("starboard", "port"),
}, function(chosen, course, add)
  if course.speed <= 0 then
    return UNDER_WAY
  end
  local turn = chosen.first_turn == "port" and -math.pi or math.pi
  for leg = 1, chosen.legs do
    if leg > 1 then
      add(chosen.spacing_m / core.half_turn_offset / course.speed, 0, leg % 2 == 0 and turn or -turn, 0)
    end
    add(chosen.length_m / course.speed, 0, 0, 0)
  end
end)

return errors.strict(path, "lunars.path")
