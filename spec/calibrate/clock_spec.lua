local lunars = require("lunars")
local support = require("spec.support")

local calibrate = lunars.calibrate

---Stamps of a 50 Hz sensor, as `spoil` gives them; false loses a sample. Each record holds its true time.
local function repaired(spoil, chosen)
  local records = {}
  for i = 0, 6000 do
    local stamp = spoil(i / 50, i)
    records[#records + 1] = stamp and { time_s = stamp, depth_m = i / 50 } or nil
  end
  local result, least, most, last =
    calibrate.clock(support.merge({ log = calibrate.series("depth", records) }, chosen)), 1e9, -1e9, -1e9
  for record in result.series:records() do
    assert(record.time_s > last)
    least, most, last =
      math.min(least, record.time_s - record.depth_m), math.max(most, record.time_s - record.depth_m), record.time_s
  end
  return result, most - least, (most + least) / 2
end

describe("stamps are made even again", function()
  for name, case in pairs({
    ["with jitter"] = {
      "jitter",
      5e-4,
      function(normal)
        return function(time_s)
          return time_s + 0.003 * normal()
        end
      end,
    },
    ["with jitter that turns their order"] = {
      "jitter",
      3e-3,
      function(normal)
        return function(time_s)
          return time_s + 0.015 * normal()
        end
      end,
    },
    ["when each is late"] = {
      "late",
      5e-4,
      function(normal)
        return function(time_s)
          return time_s + 0.004 * normal() ^ 2
        end
      end,
    },
    ["when they come in bursts"] = {
      "late",
      2e-3,
      function(normal)
        return function(time_s, i)
          return math.ceil(time_s / 0.237) * 0.237 + 1e-5 * (i % 12) + 1e-5 * normal() ^ 2
        end
      end,
    },
    ["with a sawtooth that falls back"] = {
      "sawtooth",
      3e-3,
      function()
        return function(time_s)
          return time_s + 0.02 * (time_s % 3)
        end
      end,
    },
    ["with a sawtooth that jumps ahead"] = {
      "sawtooth",
      3e-3,
      function()
        return function(time_s)
          return time_s - 0.01 * (time_s % 3)
        end
      end,
    },
  }) do
    it(name, function()
      for seed = 1, 4 do
        local result, spread, middle = repaired(case[3](support.normal(seed)))
        assert.same({ case[1], 0 }, { result.statistics.fault, result.statistics.missing })
        support.below(spread + math.abs(middle), 2 * case[2])
      end
    end)
  end

  it("when they wrap, whether or not that is declared", function()
    for _, wrap_s in ipairs({ 65.536, 60, 37.3 }) do
      for _, chosen in ipairs({ {}, { wrap_s = wrap_s } }) do
        local result, spread = repaired(function(time_s)
          return (time_s + 20) % wrap_s
        end, chosen)
        assert.near(wrap_s, result.estimates.wrap_s, 1e-6)
        support.below(spread, 1e-5)
      end
    end
  end)

  it("without closing up over samples that were lost", function()
    for seed = 1, 4 do
      local normal = support.normal(seed)
      local result, spread = repaired(function(time_s, i)
        return i % 700 ~= 350 and (i < 3000 or i >= 3500) and time_s + 0.002 * normal() ^ 2
      end)
      assert.equal(508, result.statistics.missing)
      support.below(spread, 2e-3)
    end
  end)

  it("or else are refused", function()
    support.contains(
      support.error_of(repaired, function()
        return 5
      end),
      "do not advance"
    )
    support.contains(
      support.error_of(repaired, function(time_s, i)
        return i < 5 and time_s
      end),
      "at least 16 records"
    )
  end)
end)

describe("resampling", function()
  local records = {}
  for i = 0, 200 do
    records[#records + 1] = (i < 100 or i > 120)
        and { time_s = i / 10, heading_deg = (340 + 3 * i) % 360, roll_deg = math.sin(i / 5) }
      or nil
  end
  local log = calibrate.series("attitude", records)

  it("follows curves and angles through north, and leaves gaps empty", function()
    local result = calibrate.resample({ log = log, rate_hz = 7 })
    for record in result.series:records() do
      assert(record.time_s < 9.91 or record.time_s > 12.09)
      assert.near(math.sin(2 * record.time_s), record.roll_deg, 1e-3)
      assert.near(0, (record.heading_deg - 340 - 30 * record.time_s + 180) % 360 - 180, 1e-6)
    end
    assert.equal(141 - 15, result.series:count())
  end)

  it("from the command line keeps a file's own columns and units", function()
    local folder = support.folder({
      ["a.csv"] = "time_s,=cmd,level_ft\n0,0,1\n1,2,1\n2,4,\n",
      ["b.csv"] = "time_ms,note\n500,x\n9000,y\n",
    })
    local result = support.lunars(
      "calibrate",
      "resample",
      folder .. "/a.csv",
      folder .. "/b.csv",
      "--out",
      folder,
      "--set",
      "method=linear"
    )
    assert.equal(0, result.code, result.err)
    assert.same({ time_s = 0.5, cmd = 1, level_ft = 1 }, support.rows(folder .. "/resampled.csv")[1])
  end)
end)
