-- The aids that a navigator can take.
local errors = require("lunars.errors")

return errors.strict({
  attitude = require("lunars.aid.attitude").attitude,
  custom = require("lunars.aid.custom"),
  depth = require("lunars.aid.depth").depth,
  dvl = require("lunars.aid.dvl"),
  gnss = require("lunars.aid.gnss"),
  heading = require("lunars.aid.attitude").heading,
  lbl = require("lunars.aid.lbl"),
  pressure = require("lunars.aid.depth").pressure,
  rpc = require("lunars.aid.rpc"),
  usbl = require("lunars.aid.usbl"),
  zero_velocity = require("lunars.aid.zero_velocity"),
}, "lunars.aid")
