-- The aids that a navigator can take.
local errors = require("lunars.errors")

local later = errors.later

return errors.strict({
  altimeter = later("lunars.aid.field", "altimeter"),
  attitude = later("lunars.aid.attitude", "attitude"),
  beam_ranges = later("lunars.aid.slant_range", "beam_ranges"),
  custom = later("lunars.aid.custom"),
  depth = later("lunars.aid.depth", "depth"),
  dvl = later("lunars.aid.dvl"),
  field = later("lunars.aid.field", "field"),
  gnss = later("lunars.aid.gnss"),
  gravity = later("lunars.aid.field", "gravity"),
  heading = later("lunars.aid.attitude", "heading"),
  lbl = later("lunars.aid.lbl"),
  magnetic = later("lunars.aid.field", "magnetic"),
  pressure = later("lunars.aid.depth", "pressure"),
  rpc = later("lunars.aid.rpc"),
  seabed = later("lunars.aid.field", "seabed"),
  slant_range = later("lunars.aid.slant_range", "slant_range"),
  usbl = later("lunars.aid.usbl"),
  zero_velocity = later("lunars.aid.zero_velocity"),
}, "lunars.aid")
