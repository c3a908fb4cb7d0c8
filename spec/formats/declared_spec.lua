-- Formats that a script declares, and other people's tables.
local frames = require("spec.support.frames")
local lunars = require("lunars")
local support = require("spec.support")

local expect = frames.expect

describe("a declared format", function()
  it("reads a line's cells, with scales, blanks and conditions", function()
    local format = lunars.format({
      kind = "altimeter",
      prefix = "ALT",
      separator = " ",
      fields = {
        "time_hhmmss",
        { "altitude_cm", scale = 0.1, invalid = -1 },
        { equals = "OK" },
        { "-trim_deg", at = 5 },
      },
    })
    local text =
      "ALT 235959.5  1234 OK x 2\nother\nALT 000000.5 -1 OK x 3\nALT 000001.5 7 BAD x 4\nALT 000002.5 z OK x 5\n"
    local records, counts = frames.decode({ format = format }, text)
    expect(records[1], { kind = "altimeter", time_s = 86399.5, altitude_cm = 123.4, trim_deg = -2 })
    expect(records[2], { time_s = 86400.5, altitude_cm = false })
    assert.same({ 2, 1, 1 }, { #records, counts.unused, counts.malformed })
  end)

  it("reads every type of number in either order, and unwraps its counter", function()
    local fields = { { "time_ms", type = "u16" } }
    for _, name in ipairs({ "u8", "i8", "i16", "u24", "i24", "u32", "i32", "u64", "i64", "f32", "f64" }) do
      fields[#fields + 1] = { name, type = name }
    end
    for order, mark in pairs({ little = "<", big = ">" }) do
      local function frame(time)
        return string.pack(
          mark .. "c2I2Bbi2I3i3I4i4I8i8fd",
          "\0\1",
          time,
          200,
          -2,
          -3,
          1 << 23,
          -5,
          1 << 31,
          -7,
          1 << 40,
          -9,
          0.5,
          0.1
        )
      end
      local format = { kind = "x", sync = "\0\1", length = #frame(0), byte_order = order, fields = fields }
      local records = frames.decode({ format = format }, frame(65530) .. frame(4))
      expect(records[2], { time_s = 65.54, u8 = 200, i8 = -2, i16 = -3, u24 = 2 ^ 23, i24 = -5, u32 = 2 ^ 31 }, 1e-9)
      expect(records[2], { i32 = -7, u64 = 2 ^ 40, i64 = -9, f32 = 0.5, f64 = 0.1, clock = "counter" }, 0)
    end
  end)

  it("knows each checksum's published check value", function()
    local values = { xor = "31", sum8 = "DD", sum16 = "01DD", sum32 = "000001DD", fletcher = "DD15", crc8 = "F4" }
    values =
      support.merge(values, { crc16_ccitt = "29B1", crc16_xmodem = "31C3", crc16_modbus = "4B37", crc32 = "CBF43926" })
    for checksum, hex in pairs(values) do
      local line = { kind = "x", checksum = checksum, fields = { "n" } }
      local records = frames.decode({ format = line }, ("123456789*%s\n123456780*%s\n123456789\n"):format(hex, hex))
      assert.same({ { kind = "x", clock = "none", n = 123456789 } }, records, checksum)
      local frame = {
        kind = "x",
        checksum = checksum,
        length = 9 + #hex // 2,
        byte_order = "big",
        fields = { { "n", type = "u8" } },
      }
      assert.equal(
        1,
        #frames.decode({ format = frame }, "123456789" .. string.pack(">I" .. #hex // 2, tonumber(hex, 16)))
      )
    end
  end)

  it("is refused at its own line when it cannot work", function()
    for message, given in pairs({
      ["field 1 needs a type"] = { sync = "A", length = 4, fields = { "a" } },
      ["so give the frame's length"] = { fields = { { "a", type = "u8" } } },
      ["lies outside the frame"] = { sync = "A", length = 4, checksum = "sum16", fields = { { "a", type = "u16" } } },
      ["need sync bytes or a checksum"] = { length = 4, fields = { { "a", type = "u8" } } },
      ["called a twice"] = { fields = { "a", "a" } },
      ["did you mean 'scale'"] = { fields = { { "a", scael = 2 } } },
    }) do
      local problem = support.error_of(function()
        assert(lunars.format(support.merge({ kind = "x" }, given)))
      end)
      support.contains(problem, message)
      support.contains(problem, "declared_spec.lua:")
    end
  end)
end)

---The records that a mission's source gives.
local function read(text, given, name)
  local mission = lunars.mission({ data = support.folder({ [name or "log.csv"] = text }) })
  local input =
    mission:source(support.merge({ kind = "depth", from = name or "log.csv" }, given)):resolve(mission, false)
  local reader <close>, records = input.log:open(), {}
  for time_s, values in reader.next, reader do
    records[#records + 1] = input.source.kind:record(time_s, values)
  end
  input.log:check(reader)
  return records
end

describe("somebody else's table", function()
  it("is mapped by name, with scales, signs, offsets and blanks", function()
    local rename =
      { T = { "time_s", scale = 0.01 }, Z = { "-depth_cm", scale = 2, offset = 50, invalid = -9999 }, depth_m = false }
    local records = read("T,Z,depth_m\n150,-100,7\n250,-9999,7\n", { rename = rename })
    assert.same({ { time_s = 1.5, depth_m = 2.5 }, { time_s = 2.5 } }, records)
  end)

  it("is mapped by place, with a header or none", function()
    for _, text in ipairs({
      "5,ok,1.5\n6,ok,2.5\n",
      "a,b,c\n5,ok,1.5\n6,ok,2.5\n",
      "Title\n\n5;ok;1,5\n6;ok;2,5\n",
      "5 ok 1.5\n6 ok 2.5\n",
    }) do
      local records = read(text, { rename = { "time_s", false, "depth_m" } })
      assert.same({ { time_s = 5, depth_m = 1.5 }, { time_s = 6, depth_m = 2.5 } }, records, text)
    end
  end)

  it("may give its time in any usual form", function()
    for line, rename in pairs({
      ["2024-05-17 12:00:01.5,3"] = { "time_s", "depth_m" },
      ["2024/05/17,12:00:01.5,3"] = { "date", "time_s", "depth_m" },
      ["2024-05-17,120001.5,3"] = { "date", "time_hhmmss", "depth_m" },
      ["2314,475201.5,3"] = { "gps_week", "time_s", "depth_m" },
      ["45429.500017361,3"] = { { "time_s", scale = 86400, offset = -2209161600 }, "depth_m" },
    }) do
      expect(read(line .. "\n", { rename = rename })[1], { time_s = 1715947201.5, depth_m = 3 }, 1e-4)
    end
  end)

  it("has its mistakes named", function()
    local function refusal(rename)
      return support.error_of(read, "5,1.5\n6,x\n", { rename = rename })
    end
    support.contains(refusal({ "time_s", "depth_m" }), 'log.csv:2: column 2 is "x"')
    support.contains(refusal({ "time_s", "depth_m", "sigma_m" }), "there are 2 columns")
    support.contains(refusal({ "sigma_m", "depth_m" }), "no column is the time")
    support.contains(refusal({ "time_s", "deep_m" }), "did you mean 'depth_m'")
    support.contains(support.error_of(read, "time_s,depth_m\n1,2\n", { beacon = "A" }), "read as a table")
  end)
end)

describe("a capture as a source", function()
  local turning = {}
  for i = 0, 99 do
    turning[#turning + 1] = frames.gx3(625 * i, 0.5)
  end
  turning = table.concat(turning)

  it("takes axes, rename, drift, a span and stamp repair as a table does", function()
    local function imu(given)
      return read(turning, support.merge({ kind = "imu" }, given), "imu.bin")
    end
    expect(imu({ axes = "FLU" })[1], { gyro_z_radps = -0.5, accel_z_mps2 = 9.80665 })
    expect(imu({ rename = { gyro_z_radps = { "gyro_z_degps", scale = 2 } } })[1], { gyro_z_radps = math.rad(1) })
    expect(imu({ clock_drift_ppm = 1e4 })[100], { time_s = 0.99 / 1.01 })
    expect(imu({ repair_time = true })[100], { time_s = 0.99 })
    assert.equal(11, #imu({ between = { 0.1, 0.2 } }))
    local angles = "12:00:00.0 " .. frames.nmea("PSXN,23,1,2,30,0")
    local given = { kind = "attitude", frame = "ENU", axes = "FLU", rename = { heading_deg = "yaw_deg" } }
    expect(read(angles, given, "a.log")[1], { roll_deg = 1, pitch_deg = -2, heading_deg = 60 })
  end)

  it("fills a script's own kind from any of its records", function()
    local given = { kind = "spin", columns = { "heading_rate_degps" }, records = "turn_rate", rate_hz = 2, start = 10 }
    expect(read(frames.nmea("TIROT,60,A", "TIROT,120,A"), given, "a.log")[2], { time_s = 10.5, heading_rate_degps = 2 })
  end)

  it("is not made of a table that quotes a sentence, and gives no magnetic heading for a true one", function()
    local quoting = 'time_s,depth_m,note\n1,2,"' .. frames.nmea("HEHDT,10,T"):gsub("\r\n", '"\n')
    assert.same({ { time_s = 1, depth_m = 2 } }, read(quoting, {}, "a.txt"))
    local path = support.write(support.folder() .. "/a.nmea", "12:00:00 " .. frames.nmea("HCHDG,10,,,,"))
    support.contains(support.error_of(lunars.records, path, "heading"), "needs a column heading_deg")
    expect(
      lunars.records(path, "heading", { rename = { magnetic_heading_deg = { "heading_deg", offset = 5 } } })(),
      { heading_deg = 15 }
    )
  end)

  it("says what it lacks", function()
    local heading = frames.nmea("HEHDT,10,T")
    support.contains(
      support.error_of(read, heading, { kind = "heading" }, "a.log"),
      "give the source's rate_hz and start"
    )
    support.contains(support.error_of(read, heading, { kind = "gnss" }, "a.log"), "it has no gnss records, but heading")
    local fixes = frames.nmea("PSONLLD,120000,ROV 1,A,60,5,100,1,1,0,1", "PSONLLD,120001,TMS 1,A,61,5,90,1,1,0,1")
    support.contains(support.error_of(read, fixes, { kind = "usbl" }, "a.log"), '"ROV 1", "TMS 1"')
    assert.equal(1, #read(fixes, { kind = "usbl", beacon = "TMS 1" }, "a.log"))
  end)
end)
