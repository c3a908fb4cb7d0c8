-- The options that say where a DVL's beams point.
local options = require("lunars.options")

---@type lunars.Schema
return {
  beam_angle_rad = options.range(0.01, math.pi, "an angle from 1 to 180 degrees")(math.rad(30)),
  beam_azimuths_rad = options.list(
    options.number(),
    3,
    4,
    { math.rad(45), math.rad(135), math.rad(225), math.rad(315) }
  ),
}
