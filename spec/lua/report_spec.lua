local dkjson = require("dkjson")
local fleet = require("spec.support.fleet")
local lunars = require("lunars")
local support = require("spec.support")

describe("the report", function()
  local HOSTILE = '=</script><img src=x onerror=alert(1)>,"\255'
  local mission, ins, add = support.dive({ mission = { name = HOSTILE, report = true } })
  add("dvl", { beam_sigma_mps = 0.02, name = HOSTILE }, { outlier_share = 0.2 })
  add(
    "depth",
    { sigma_m = 0.1, bias_m = ins:state({ name = HOSTILE, process = lunars.process.constant({ sigma = 1 }) }) }
  )
  local summary, out = support.fly(mission, { smooth = true, states = true })
  local page = support.read(out .. "/report.html")
  local data = dkjson.decode(page:match('id="data">(.-)</script>'))

  it("has the track, the errors, the sigmas, the states and each aid's innovations and rejections", function()
    local titles, labels = {}, {}
    for i, chart in ipairs(data.charts) do
      titles[i] = chart.title
      for _, series in ipairs(chart.series) do
        labels[series.label] = #series.values
      end
    end
    for _, title in ipairs({
      "Position: north (m)",
      "Attitude sigma (deg)",
      "gyro_bias_deg_per_h",
      "depth: innovation (m)",
    }) do
      support.contains(titles, title)
    end
    assert.equal(summary.counts.aids[HOSTILE].rejected, labels.rejected)
    assert.equal(3, #data.track.lines)
    assert.equal(#data.charts, select(2, page:gsub("<figure>", "")))
  end)

  it("says in plain words what looks wrong", function()
    assert.matches("What looks wrong.-%d+%% of its measurements failed the gate", page)
  end)

  it("needs nothing from outside itself", function()
    support.contains(page, "Dygraph")
    local markup = page:gsub("<script.-</script>", "")
    assert.is_nil(markup:match("<%a[^>]* src=") or markup:match('href="[^d]') or markup:match("url%([^#d]"))
  end)

  it("keeps names as text, as the tables and the summary do", function()
    assert.is_nil(page:find("<img src=x", 1, true))
    assert.is_number(utf8.len(page))
    assert.is_number(utf8.len(support.read(out .. "/summary.json")))
    support.contains(support.read(out .. "/states.csv"), [[,"'=</script><img src=x onerror=alert(1)>,""]])
  end)
end)

describe("the report of a fusion", function()
  it("has each local against the master, and a timeline of health whose names stay text", function()
    local name = '"><img src=x onerror=alert(1)>'
    local mission, locals =
      fleet.locals({ mission = { report = true }, faults = { imu1 = { from_s = 60, silent = true } } })
    mission:fuse({ locals = { mission:fuse({ name = name, locals = { locals[1] } }), locals[2] } })
    local summary, out = support.fly(mission)
    local page = support.read(out .. "/report.html")
    local left = page:match('<i class="bad" style="left:([%d.]+)%%[^>]*title="&quot;&gt;&lt;img[^"]* was isolated')
    assert.near(100 * 61.5 / summary.end_s, tonumber(left), 0.5)
    assert.is_nil(page:find("<img src=x", 1, true))
    local titles = {}
    for i, chart in ipairs(dkjson.decode(page:match('id="data">(.-)</script>')).charts) do
      titles[i] = ("%s: %d"):format(chart.title, #chart.series)
    end
    support.contains(titles, "Horizontal position (m), apart from master: 2")
  end)
end)
