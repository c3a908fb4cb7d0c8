-- The aids that a navigator can take.
local errors = require("lunars.errors")
local field = require("lunars.aid.field")
local slant = require("lunars.aid.slant_range")

return errors.strict({
  altimeter = field.altimeter,
  attitude = require("lunars.aid.attitude").attitude,
  beam_ranges = slant.beam_ranges,
  custom = require("lunars.aid.custom"),
  depth = require("lunars.aid.depth").depth,
  dvl = require("lunars.aid.dvl"),
  field = field.field,
  gnss = require("lunars.aid.gnss"),
  gravity = field.gravity,
  heading = require("lunars.aid.attitude").heading,
  lbl = require("lunars.aid.lbl"),
  magnetic = field.magnetic,
  pressure = require("lunars.aid.depth").pressure,
  rpc = require("lunars.aid.rpc"),
  seabed = field.seabed,
  slant_range = slant.slant_range,
  usbl = require("lunars.aid.usbl"),
  zero_velocity = require("lunars.aid.zero_velocity"),
}, "lunars.aid")
