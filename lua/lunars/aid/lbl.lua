local Aid = require("lunars.aid.base")
local beacons = require("lunars.aid.beacons")
local options = require("lunars.options")

---@class lunars.LblOptions: lunars.AidOptions
---@field beacons lunars.Beacon[]
---@field travel_time_sigma_s number
---@field sound_speed_mps? number|lunars.State 1500 by default
---@field sound_speed_sigma_mps? number estimates it; with sound_speed_tau_s it wanders

---Long baseline: two-way travel times to beacons.
---@type fun(given: lunars.LblOptions): lunars.Aid
return Aid.define({
  name = "lbl",
  kinds = { "lbl" },
  quantities = { Aid.sound_speed },
  schema = { beacons = options.required(beacons.option), travel_time_sigma_s = options.required(options.positive()) },
  build = function(aid, input)
    local packed, labels = beacons.pack(aid)
    return {
      model = "lbl",
      channels = { aid:channel(input, "travel_time_s", nil, "travel_time_sigma_s") },
      parameters = { beacons = packed },
      composed = { "beacon" },
      identities = labels,
      stall_parts = Aid.stalls.attitude,
      -- The replies to one ping share its stalled pose. In this time a vehicle moves a millimetre.
      stall_tolerance = 5e-4,
      measures = { fix = #labels >= 3, range = true, height = true },
    }
  end,
})
