local core = require("lunars.core")
local lunars = require("lunars")
local support = require("spec.support")

local function read(text, kind, name)
  local records = {}
  for record in lunars.records(support.write(support.folder() .. "/" .. (name or "log.csv"), text), kind or "depth") do
    records[#records + 1] = record
  end
  return records
end

describe("reading a log", function()
  local CLEAN = { { time_s = 1, depth_m = 2.5 }, { time_s = 2.25, depth_m = -3000 }, { time_s = 3 } }
  for name, text in pairs({
    ["a plain file"] = "time_s,depth_m\n1,2.5\n2.25,-3e3\n3,\n",
    ["a byte-order mark and CRLF"] = "\239\187\191time_s,depth_m\r\n1,2.5\r\n2.25,-3000\r\n3,\r\n",
    ["semicolons and decimal commas"] = "time_s;depth_m\n1;2,5\n2,25;-3000\n3;\n",
    ["tabs"] = "time_s\tdepth_m\n1\t2.5\n2.25\t-3000\n3\t\n",
    ["spaces"] = "time_s   depth_m\n  1  2.5\n2.25 -3000 \n3 NaN\n",
    ["quotes and other columns"] = '"note","Depth (m)",TIME_S\n"a, b","2.5",1\n,-3000,2.25\nc,,3\n',
    ["titles, comments and empty rows"] = "Dive 3\n\ntime_s,depth_m\n1,2.5\n,\n# pause\n\n2.25,-3000\n3,\n",
    ["other units"] = "time_ms,depth_km\n1000,0.0025\n2250,-3\n3000,\n",
  }) do
    it("takes " .. name, function()
      assert.same(CLEAN, read(text))
    end)
  end

  it("takes ISO dates", function()
    local records =
      read("time_s,depth_m\n2024-02-29T12:00:00.5Z,1\n2024-02-29 14:30:01+02:30,1\n1969-12-31T23:59:59,1\n")
    assert.same({ 1709208000.5, 1709208001, -1 }, { records[1].time_s, records[2].time_s, records[3].time_s })
  end)

  it("takes RTKLIB solutions, by date or by week, and keeps their kinds of height apart", function()
    local columns = "latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)\n"
    local dated = read(
      "% program : x\n%  GPST " .. columns .. "2025/07/08 19:34:18.499 40.5 -105.25 1601.5 1 21 0.01 0.02 0.03\n",
      "gnss",
      "a.pos"
    )
    local weekly = read(
      "% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n%  GPST "
        .. columns
        .. "2374 243258.499 40.5 -105.25 1601.5 1 21 0.01 0.02 0.03\n",
      "gnss",
      "a.pos"
    )
    assert.same({ 1752003258.499, 1601.5, 0.03 }, { dated[1].time_s, dated[1].height_m, dated[1].sigma_d_m })
    assert.near(-105.25, dated[1].lon_deg, 1e-12)
    assert.same({ 1752003258.499, 1601.5 }, { weekly[1].time_s, weekly[1].altitude_m, weekly[1].height_m })
  end)

  it("leaves out a last line that was cut inside a number, and takes a whole one", function()
    assert.equal(2, #read("time_s,depth_m\n1,10.25\n2,10.50\n3,1"))
    assert.equal(3, #read("time_s,depth_m\n1,10.25\n2,10.50\n3,10.75"))
  end)

  for text, message in pairs({
    ["time_s,depth_m\n1,2\n2,1.2.3\n"] = 'log.csv:3: depth_m is "1.2.3", which is not a number',
    ["time_s,depth_m\n1,2\n2\n3,4\n"] = "log.csv:3: the line has 1 cell, but the header has 2",
    ["time_s,depth_m\n1,2,5\n"] = "log.csv:2: the line has 3 cells",
    ["time_s,depth_m\n1e30,2\n"] = "log.csv:2: time_s is",
    ["time_s,depth_m\n01/02/2024,2\n"] = "which is not a time",
    ["time_s,depht_m\n1,2\n"] = "log.csv:1: a log of kind depth needs a column depth_m; 'depht_m'",
    ["time_s,depth_m,depth_ft\n1,2,3\n"] = "are the same thing",
    ["time_s,depth_m,sigma\n1,2,3\n"] = "'sigma' must end in its unit",
    ["1,2\n3,4\n"] = "no header names a time_s column",
    [""] = "the file is empty",
    ["time_s,depth_m\n1," .. ("9"):rep(70000) .. "\n"] = "log.csv:2: the line is longer than",
  }) do
    it("refuses with: " .. message, function()
      support.contains(support.error_of(read, text), message)
    end)
  end

  it("parses every number exactly as Lua does", function()
    math.randomseed(2)
    local lines, texts =
      { "time_s,depth_m" },
      { "0.1", "9007199254740993", "1e23", "4.9e-324", "1.7976931348623157e308", ".5", "+5.", ("1"):rep(60) }
    for i = 1, 5000 do
      local format = ("%%.%d%s"):format(math.random(0, 22), i % 2 == 0 and "f" or "e")
      texts[i] = texts[i] or format:format((math.random() - 0.5) * 10 ^ math.random(-25, 25))
      lines[i + 1] = i .. "," .. texts[i]
    end
    for i, record in ipairs(read(table.concat(lines, "\n") .. "\n")) do
      assert(record.depth_m == tonumber(texts[i]) + 0.0, texts[i])
    end
  end)

  it("survives any damage with a record, or an error that names the file", function()
    math.randomseed(3)
    local clean = 'time_s,depth_m,"sigma_m"\n1.5,2e1,0.1\n2020-01-01T00:00:00.5+01:00,3,\n2,-4,0.25\n'
    for _ = 1, 300 do
      local text = clean:gsub(".", function(character)
        return math.random() < 0.03 and string.char(math.random(0, 255)):rep(math.random(0, 2)) or character
      end)
      local worked, result = pcall(read, text)
      assert(worked or result:find("log.csv", 1, true), result)
    end
  end)
end)

describe("writing a table", function()
  local function written(columns, rows)
    local path = support.folder() .. "/table.csv"
    local writer = core.open_writer({ columns = columns }, path, "")
    for _, row in ipairs(rows) do
      writer:put(row[1], { table.unpack(row, 2) })
    end
    assert(writer:close())
    return support.read(path)
  end

  it("rounds exactly as printf does", function()
    math.randomseed(4)
    for _, digits in ipairs({ 0, 2, 6, 11 }) do
      local rows, expected = {}, {}
      for i = 1, 2000 do
        local value = i % 2 == 0 and (math.random(1, 1e6) + 0.5) / 10 ^ digits or 1 + 400 * math.random()
        rows[i], expected[i] = { i, -value }, ("%d.000,%." .. digits .. "f\n"):format(i, -value)
      end
      assert(table.concat(expected) == written({ { index = 1, digits = digits } }, rows))
    end
  end)

  it("never writes a heading of 360, a sigma of 0 or a NaN", function()
    local columns =
      { { index = 1, style = "bearing", digits = 3 }, { index = 2, style = "sigma", digits = 3 }, { index = 3 } }
    assert.equal("1752003258.499,0.000,0.001,\n", written(columns, { { 1752003258.499, 359.9999, 1e-9, 0 / 0 } }))
  end)

  it("reports a full disk", function()
    local writer = core.open_writer({ columns = {} }, "/dev/full", "time_s\n")
    support.contains(select(2, writer:close()), "No space left")
  end)
end)

describe("a locale with a decimal comma", function()
  it("changes no number in or out", function()
    local folder = support.folder()
    local made = support.shell(("localedef -i de_DE -f UTF-8 %s/de_DE.UTF-8"):format(folder))
    assert(made.code == 0, "this spec needs localedef and the sources of the locales: " .. made.err)
    local mission, _, add = support.dive()
    add("gnss", { sigma_m = 0.5 })
    local logs = support.logs(mission)
    local script =
      support.write(folder .. "/german.lua", 'assert(os.setlocale("de_DE.UTF-8")) return dofile("scripts/replay.lua")')
    local result = support.shell(
      ("LOCPATH=%s %s run %s --data %s --out %s --states"):format(folder, support.command, script, logs, folder)
    )
    assert(result.code == 0, result.err)
    local _, plain = support.run("scripts/replay.lua", "--data", logs, "--states")
    support.same_file(plain .. "/solution.csv", folder .. "/solution.csv")
    support.same_file(plain .. "/states.csv", folder .. "/states.csv")
    local decode = require("dkjson").decode
    assert.same(
      decode(support.read(plain .. "/summary.json")).final,
      decode(support.read(folder .. "/summary.json")).final
    )
  end)
end)
