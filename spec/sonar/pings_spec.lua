local files = require("lunars.files")
local sonar = require("lunars").sonar
local uv = require("luv")

local ARRAY = {
  elements = 6,
  spacing_m = 0.04,
  transmitter_offset_m = 0.1,
  centre_frequency_hz = 1e5,
  bandwidth_hz = 3e4,
  sample_rate_hz = 4e4,
  samples = 260,
  start_s = 0.02,
}
local START, ADVANCE, SWAY, ALTITUDE = 1.7e9, 0.047, 0.004, 4
local TWO_RANGES = { ranges_m = { 18.5, 16.5 }, window_m = 1.5 }

local function read_rows(path)
  local names, rows = nil, {}
  for line in io.lines(path) do
    local cells = {}
    for cell in (line .. ","):gmatch("(.-),") do
      cells[#cells + 1] = cell
    end
    if names then
      rows[#rows + 1] = {}
      for i, name in ipairs(names) do
        rows[#rows][name] = tonumber(cells[i])
      end
    end
    names = names or cells
  end
  return rows, table.concat(names, ",")
end

describe("a ping folder", function()
  local folder, out, originals

  local function path(name)
    return files.join(folder, name)
  end

  local function lunars(words)
    local pipe = io.popen(("'%s' rpc %s 2>&1"):format(os.getenv("LUNARS") or "build/bin/lunars", words))
    local text = pipe:read("a")
    return select(3, pipe:close()), text
  end

  local function assert_refused(pattern, given)
    local worked, problem = pcall(sonar.write_rpc, folder, out, given or TWO_RANGES)
    assert.is_false(worked)
    assert.matches(pattern, problem)
    assert.is_nil(files.kind(out))
    assert.is_nil(files.kind(out .. ".part"))
  end

  setup(function()
    folder = assert(uv.fs_mkdtemp(files.join(files.temporary_folder(), "lunars-pings-XXXXXX")))
    out, originals = path("rpc.csv"), {}
    local track = {}
    for i = 0, 2 do
      track[i + 1] = { time_s = START + i / 4, position_m = { i * ADVANCE, i * SWAY, 0 } }
    end
    sonar.simulate(folder, ARRAY, { track = track, altitude_m = ALTITUDE, snr_db = 20 })
    for _, name in ipairs(files.list(folder)) do
      originals[name] = files.read(path(name))
    end
  end)

  before_each(function()
    os.remove(out)
    for name, text in pairs(originals) do
      files.write(path(name), text)
    end
  end)

  teardown(function()
    for _, name in ipairs(files.list(folder)) do
      os.remove(path(name))
    end
    os.remove(folder)
  end)

  it("becomes an rpc.csv with both sides and every range, in time order", function()
    assert.equal(8, sonar.write_rpc(folder, out, TWO_RANGES).rows)
    local rows, header = read_rows(out)
    assert.equal(
      "time_s,tx1_time_s,rx1_time_s,tx2_time_s,rx1_offset_m,rx2_offset_m,side,range_m,altitude_m,"
        .. "delay_s,coherence,surge_m,sigma_surge_m,time_bandwidth",
      header
    )
    assert.equal(8, #rows)
    for i, row in ipairs(rows) do
      assert.equal(START + (i - 1) // 4 / 4, row.tx1_time_s)
      assert.equal(row.tx1_time_s + 0.25, row.tx2_time_s)
      assert.equal(i % 2 == 1 and -1 or 1, row.side)
      assert.equal(ALTITUDE, row.altitude_m)
      assert.near((i - 1) % 4 < 2 and 16.5 or 18.5, row.range_m, 0.01)
      assert.near(2 * row.range_m / 1500, row.rx1_time_s - row.tx1_time_s, 1e-6)
      assert.near(2 * row.range_m / 1500, row.time_s - row.tx2_time_s, 1e-6)
      local away = -row.side * SWAY * math.sqrt(1 - (ALTITUDE / row.range_m) ^ 2)
      local bistatic = ((row.rx2_offset_m - 0.1) ^ 2 - (row.rx1_offset_m - 0.1) ^ 2) / (4 * row.range_m)
      assert.near((2 * away + bistatic) / 1500, row.delay_s, 6e-8)
      assert.near(ADVANCE, (row.rx1_offset_m - row.rx2_offset_m) / 2 + row.surge_m, 3 * row.sigma_surge_m)
    end
  end)

  it("keeps time order with several pings in the water", function()
    files.write(path("pings.csv"), "time_s,ping\n0,1\n0.001,2\n0.002,3\n")
    sonar.write_rpc(folder, out, TWO_RANGES)
    local rows = read_rows(out)
    assert.equal(8, #rows)
    for i = 2, #rows do
      assert.is_true(rows[i].time_s >= rows[i - 1].time_s)
    end
  end)

  it("passes a depression through, but only for one range", function()
    files.write(path("pings.csv"), "time_s,ping,depression_deg\n0,1,14\n1,2,\n2,3,15\n")
    assert_refused("pings.csv: one depression_deg cannot hold")
    sonar.write_rpc(folder, out, { ranges_m = { 17 }, window_m = 2 })
    local rows = read_rows(out)
    assert.same({ 14, 14 }, { rows[1].depression_deg, rows[2].depression_deg, rows[3].depression_deg })
  end)

  it("is written back as it was read", function()
    local source = sonar.read_pings(folder)
    assert.equal(3, sonar.write_pings(folder, source.sonar, (source:each())))
    for name, text in pairs(originals) do
      assert.is_true(text == files.read(path(name)), name)
    end
  end)

  it("is left alone by a write that fails", function()
    local ping = sonar.read_pings(folder):each()()
    assert.error_matches(function()
      sonar.write_pings(folder, ARRAY, function()
        return ping
      end)
    end, "ping 2 must be later")
    assert.same({ "pings.csv", "port.iq", "sonar.lua", "starboard.iq" }, files.list(folder))
    assert.is_true(originals["port.iq"] == files.read(path("port.iq")))
  end)

  for _, name in ipairs({ "sonar.lua", "pings.csv", "port.iq" }) do
    it("is refused by name without " .. name, function()
      os.remove(path(name))
      assert_refused(name .. ": .*o such file")
    end)
  end

  for _, damage in ipairs({
    { "starboard.iq", "^....", "", "starboard.iq: this has 37436 bytes, but the 3 pings" },
    { "pings.csv", "[^\n]*\n$", "", "port.iq: this has 37440 bytes, but the 2 pings" },
    { "pings.csv", "%.25", ".75", "pings.csv:4: " },
    { "pings.csv", ",4\n", ",deep\n", "pings.csv:2: " },
    { "pings.csv", ",2,", ",3,", "pings.csv:3: this must be ping 2" },
    { "sonar.lua", "version = 1", "version = 2", "sonar.lua: the layout's version is 2" },
    { "sonar.lua", "elements = 6", "elements = 2", "sonar.lua: sonar: there must be 4 to 256 elements" },
    { "sonar.lua", "spacing_m", "spaceing_m", "sonar.lua: .*did you mean 'spacing_m'" },
    { "sonar.lua", '"port"', '"starboard"', "sonar.lua: .*sides must be" },
    { "sonar.lua", "version = 1", "version = os.time()", "sonar.lua:2: " },
  }) do
    it("is refused with " .. damage[4], function()
      files.write(path(damage[1]), (originals[damage[1]]:gsub(damage[2], damage[3], 1)))
      assert_refused(damage[4])
    end)
  end

  it("refuses windows that overlap or do not fit, and an input as the output", function()
    assert_refused("overlap", { ranges_m = { 17, 18 }, window_m = 1.5 })
    assert_refused("does not fit", { ranges_m = { 40 } })
    assert.error_matches(function()
      sonar.write_rpc(folder, path("pings.csv"))
    end, "it is an input")
  end)

  it("goes through the command line, which counts what it leaves out", function()
    files.write(path("port.iq"), ("\0"):rep(#originals["port.iq"]))
    local code, text = lunars(("'%s' '%s' --range 16.5 --range 18.5 --window 1.5"):format(folder, out))
    assert.equal(0, code)
    assert.matches("Wrote 4 rows from 3 pings", text)
    assert.matches("4 left out: no peak", text)
    assert.equal(4, #read_rows(out))
  end)

  it("fails on the command line when nothing can be measured, or an argument is missing", function()
    local code, text = lunars(("'%s' '%s' --max-delay 1e-7"):format(folder, out))
    assert.equal(1, code)
    assert.matches("no pair of pings gave a measurement", text)
    assert.equal(2, (lunars(("'%s'"):format(folder))))
  end)
end)
