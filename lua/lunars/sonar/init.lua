-- The signal side of synthetic aperture sonar micronavigation: from pings to rpc.csv.
local bounds = require("lunars.sonar.bounds")
local pings = require("lunars.sonar.pings")
local simulation = require("lunars.sonar.simulation")

return require("lunars.errors").strict({
  cramer_rao = bounds.cramer_rao,
  ziv_zakai = bounds.ziv_zakai,
  estimate = require("lunars.sonar.estimator").estimate,
  simulate_ping = simulation.ping,
  simulate = simulation.folder,
  read_pings = pings.read,
  write_pings = pings.write,
  write_rpc = require("lunars.sonar.rpc").write,
}, "lunars.sonar")
