-- What RPC aiding is good for, after Campbell and Pearson (2006): the same simulated dives with and
-- without it. Each figure is the RMS error over `runs` seeds, with the filter's own sigma in brackets.
local lunars = require "lunars"
local aid, path = lunars.aid, lunars.path

local study = lunars.mission {}
local runs, out = study:parameter("runs", 10), study.out or "out"

-- North for 400 s, after a turn. The first DVL fails halfway along; a second may take over.
local function dive(seed, rpc, dvl_ends_s, spare_dvl)
  local mission = lunars.mission { seed = seed, inherit = false }
  mission:simulate {
    start = { lat_deg = 44, lon_deg = 10, height_m = -30, heading_deg = 270, speed_mps = 1.5 },
    path = {
      path.leg { duration_s = 50 },
      path.turn { by_deg = 90, rate_degps = 2.25 },
      path.leg { duration_s = 400 },
    },
    waves = { sway_m = 0.05, heave_m = 0.03, roll_deg = 1, pitch_deg = 0.5, yaw_deg = 0.3 },
  }
  local prior = { position_sigma_m = 0.01, velocity_sigma_mps = 0.02, tilt_sigma_deg = 0.05, heading_sigma_deg = 0.1 }
  local ins = mission:ins {
    imu = mission:source { kind = "imu", simulate = { rate_hz = 50 } },
    model = "tactical",
    initial = prior,
  }
  local function dvl(name, silent)
    return mission:source { kind = "dvl", name = name, simulate = { episodes = { silent } } }
  end
  ins:aid(aid.depth { source = mission:source { kind = "depth" }, sigma_m = 0.02 })
  ins:aid(aid.dvl { source = dvl("dvl", { from_s = dvl_ends_s, silent = true }), beam_sigma_mps = 0.005 })
  if spare_dvl then
    local source = dvl("spare", { to_s = dvl_ends_s + 30, silent = true })
    ins:aid(aid.dvl { source = source, beam_sigma_mps = 0.005, scale_sigma = 0.01, misalignment_sigma_deg = 1 })
  end
  ins:aid(aid.rpc {
    source = mission:source { kind = "rpc", simulate = { phase_s = 1, slip_share = 0.03 } },
    enabled = rpc,
    transmitter_m = { 0.3, 0, 0.25 },
    array_centre_m = { -0.4, 0, 0.25 },
    centre_frequency_khz = 100,
    time_bandwidth = 100,
    misalignment_sigma_deg = 0.2,
    surge_sigma_mm = 2,
    swath = { ranges_m = { 50, 150 } },
  })
  local summary, truth = mission:run { out = out, report = false, rate_hz = 1 }, nil
  for record in lunars.records(summary.paths["truth.csv"]) do
    truth = record
  end
  return summary, truth
end

local function compare(title, dvl_ends_s, spare_dvl, measures)
  local sums = {}
  for column, rpc in ipairs { false, true } do
    for seed = 1, runs do
      local summary, truth = dive(seed, rpc, dvl_ends_s, spare_dvl)
      for row, measure in ipairs(measures) do
        sums[row] = sums[row] or { 0, 0, 0, 0 }
        for i, value in ipairs { measure[2](summary, truth) } do
          sums[row][2 * column + i - 2] = sums[row][2 * column + i - 2] + value ^ 2 / runs
        end
      end
    end
  end
  print(title)
  for row, measure in ipairs(measures) do
    local a, b, c, d = table.unpack(sums[row])
    print(
      ("  %-22s without RPC %7.3f (%.3f)   with %7.3f (%.3f)"):format(measure[1], a ^ 0.5, b ^ 0.5, c ^ 0.5, d ^ 0.5)
    )
  end
end

compare("The DVL fails, 200 s before the end", 300, false, {
  {
    "cross-track, m",
    function(summary, truth)
      return select(2, lunars.earth.offset(truth, summary.final)), summary.final.sigma_e_m
    end,
  },
})
compare("A spare DVL, not calibrated, takes over", 300, true, {
  {
    "its yaw, deg",
    function(summary)
      return summary.estimates.spare_misalignment_deg[3] - summary.true_states.spare_misalignment_deg[3],
        summary.estimate_sigmas.spare_misalignment_deg[3]
    end,
  },
  {
    "its scale, percent",
    function(summary)
      return 100 * (summary.estimates.spare_scale - summary.true_states.spare_scale),
        100 * summary.estimate_sigmas.spare_scale
    end,
  },
})
compare("The DVL works throughout", 1000, false, {
  {
    "heading, deg",
    function(summary, truth)
      return (summary.final.heading_deg - truth.heading_deg + 180) % 360 - 180, summary.final.sigma_heading_deg
    end,
  },
})
