-- Each format's signs, axes and units, on frames built from the wire formats.
local frames = require("spec.support.frames")
local lunars = require("lunars")

local decode, expect, nmea, KNOT = frames.decode, frames.expect, frames.nmea, 1852 / 3600

describe("NMEA", function()
  it("makes one fix of a cycle's sentences, from any talker", function()
    local records = decode(
      "nmea",
      nmea(
        "GNRMC,120000.00,A,3345.000,S,07030.000,W,10.0,30.0,170524,,,A",
        "GNVTG,30.0,T,,M,10.0,N,18.5,K,A",
        "INGGA,120000.00,3345.0006,S,07030.0006,W,4,12,0.7,10.5,M,-34.0,M,,",
        "GNGLL,3345.000,S,07030.000,W,120000.00,A,A",
        "GNGST,120000.00,1,,,,0.1,0.2,0.3"
      )
    )
    assert.equal(1, #records)
    expect(records[1], { time_s = 1715947200, lat_deg = -33.75001, lon_deg = -70.50001, quality = 4 })
    expect(records[1], { height_m = -23.5, altitude_m = 10.5, geoid_separation_m = -34, sigma_e_m = 0.2 })
    expect(records[1], { vn_mps = 10 * KNOT * math.sqrt(0.75), ve_mps = 5 * KNOT })
  end)

  it("gives no fix that is estimated, coasted, refused by another sentence, or on another datum", function()
    for _, text in ipairs({
      frames.gga("120000", "6,08,1,5,M,0,M,,"),
      frames.gga("120000", "1,00,1,5,M,0,M,,"),
      frames.gga("120000") .. nmea("GPRMC,120000,V,4807.038,N,01131.000,E,,,170524,,"),
      nmea("GPGLL,4807.038,N,01131.000,E,120000,A,E"),
      nmea("GPDTM,EUR,,0.05,N,0.07,E,0,W84") .. frames.gga("120000"),
      nmea("GPGGA,120000,4867.038,N,01131.000,E,1,08,1,5,M,0,M,,"),
      nmea("GPGGA,120000,4807.038,,01131.000,E,1,08,1,5,M,0,M,,"),
    }) do
      assert.same({}, (decode("nmea", text)), text)
    end
  end)

  it("keeps magnetic headings apart from true ones", function()
    expect(decode("nmea", nmea("HCHDG,359.0,2.0,E,,"))[1], { heading_deg = false, magnetic_heading_deg = 1 })
    expect(decode("nmea", nmea("HCHDG,100.0,,,10.5,W"))[1], { heading_deg = 89.5, magnetic_heading_deg = 100 })
    assert.equal(1, #decode("nmea", nmea("HEHDT,90.0,T", "HCHDG,100.0,,,10.5,W")))
  end)

  it("marks water speed, and takes it only where there is no ground speed", function()
    local both, water, none =
      table.unpack((decode("nmea", nmea("VDVBW,9,1,A,8,-2,A", "VDVBW,9,1,A,8,2,V", "VDVBW,9,1,V,,,V"))))
    expect(both, { vx_mps = 8 * KNOT, vy_mps = -2 * KNOT, water_track = 0, water_vx_mps = 9 * KNOT })
    expect(water, { vx_mps = 9 * KNOT, water_track = 1 })
    expect(none, { vx_mps = false })
  end)

  it("reads turn rates, soundings and a Seapath's attitude with its validity", function()
    expect(decode("nmea", nmea("TIROT,-60.0,A"))[1], { kind = "turn_rate", heading_rate_radps = math.rad(-1) })
    expect(decode("nmea", nmea("SDDBT,10.0,f,,M,,F"))[1], { kind = "altimeter", altitude_m = 3.048 })
    assert.equal(1, #decode("nmea", nmea("SDDPT,3.0,0.5", "SDDBT,9.8,f,3.0,M,1.6,F", "SDDPT,0.0,0.5")))
    local angles = "PSXN,23,1.5,-2.5,200.0,0.3"
    local good, bad = table.unpack((decode("nmea", nmea(angles, "PSXN,20,0,0,2,0", angles, "INHDT,200.0,T"))))
    expect(good, { roll_deg = 1.5, pitch_deg = -2.5, heading_deg = 200, heave_down_m = 0.3 })
    expect(bad, { roll_deg = 1.5, heading_deg = false })
  end)

  it("reads HiPAP's frames, and a Micromodem's replies in the order of their receipt", function()
    local function hipap(middle)
      return decode("nmea", nmea("PSIMSSB,120000,B07,A,," .. middle .. ",50,1.5,N,,"))[1]
    end
    expect(hipap("C,E,M,3,4"), { north_m = 4, east_m = 3, beacon = 7, beacon_name = "B07", lat_deg = false })
    expect(hipap("C,H,M,3,4"), { forward_m = 4, starboard_m = 3, north_m = false })
    expect(hipap("P,H,M,10,90"), { forward_m = 0, starboard_m = 10 })
    expect(
      hipap("R,N,M,1.0,-0.5"),
      { lat_deg = math.deg(1), lon_deg = math.deg(-0.5), altitude_m = -50, height_m = false }
    )
    assert.is_nil(hipap("U,N,M,6500000,500000"))
    local replies = decode("nmea", nmea("SNTTA,0.75,,0.25,,000010.00"))
    assert.equal(2, #replies)
    expect(replies[1], { kind = "lbl", beacon = 3, travel_time_s = 0.5, time_s = 10.5 })
    expect(replies[2], { beacon = 1, travel_time_s = 1.5, time_s = 11.5 })
  end)
end)

describe("PD0", function()
  local velocity = { 1.5, -0.4, 0.2 }
  local expected = { vx_mps = 1.5, vy_mps = -0.4, vz_mps = 0.2, water_track = 0 }
  local function counts(...)
    local list = { ... }
    for i, value in ipairs(list) do
      list[i] = math.floor(value * 1000 + 0.5)
    end
    return list
  end
  local function turned(roll, pitch, heading)
    return (lunars.rotation.from_euler_deg(roll, pitch, heading) * lunars.matrix(velocity)):to_table()
  end
  local function dvl(given)
    return decode("pd0", frames.pd0(given))[1]
  end

  it("gives the vehicle's velocity from each of the four frames", function()
    local beams = {}
    for i, azimuth in ipairs({ 315, 135, 45, 225 }) do
      local level = velocity[1] * math.cos(math.rad(azimuth)) + velocity[2] * math.sin(math.rad(azimuth))
      beams[i] = level / 2 + velocity[3] * math.sqrt(0.75)
    end
    local by_beam = dvl({ frame = 0, alignment = 45, velocity = counts(table.unpack(beams)) })
    expect(by_beam, expected, 2e-3)
    expect(
      by_beam,
      { beam1_mps = beams[1], beam_angle_deg = 30, beam1_azimuth_deg = 315, beam3_azimuth_deg = 45 },
      1e-3
    )
    for dead = 1, 4 do
      local three = counts(table.unpack(beams))
      three[dead] = -32768
      expect(dvl({ frame = 0, alignment = 45, velocity = three }), expected, 4e-3)
    end
    local head = turned(0, 0, -45)
    expect(dvl({ frame = 1, alignment = 45, velocity = counts(-head[2], -head[1], head[3], 0) }), expected, 2e-3)
    expect(dvl({ frame = 2, alignment = 45, velocity = counts(0.4, -1.5, 0.2, 0) }), expected)
    local level, ned = turned(10, -20, 0), turned(10, -20, 130)
    local tilt = { tilted = true, sensors = 0x1C, roll = 10, pitch = -20, heading = 130 }
    for frame, v in pairs({ [2] = level, [3] = ned }) do
      tilt.frame, tilt.velocity = frame, counts(-v[2], -v[1], v[3], 0)
      expect(dvl(tilt), expected, 2e-3)
    end
  end)

  it("turns an upward head over, and crosses a concave one's beams", function()
    local up = dvl({ frame = 1, head = 0xCB, velocity = counts(-0.4, -1.5, -0.2, 0), range = { 500, 500, 500, 500 } })
    expect(up, expected)
    expect(up, { beam_angle_deg = 150, altitude_m = false })
    expect(
      dvl({ frame = 0, head = 0x43, velocity = counts(0, 0, 0.5, -0.5) }),
      { vx_mps = -1, beam3_azimuth_deg = 180 }
    )
  end)

  it("gives slant ranges, no reading where there is no lock, and marked water track", function()
    local lost = dvl({ frame = 2, range = { 866, 0, 866, 866 } })
    expect(lost, { vx_mps = false, range1_m = 10, range2_m = false, altitude_m = 8.66 }, 1e-3)
    expect(dvl({ frame = 2, water = counts(0, -1, 0, 0) }), { vx_mps = 1, water_track = 1 })
  end)

  it("calls its own compass magnetic until it has a bias", function()
    local function attitude(given)
      return frames.of_kind(decode("pd0", frames.pd0(given)), "attitude")[1]
    end
    expect(attitude({ frame = 2, sensors = 0x1C, heading = 50 }), { heading_deg = false, magnetic_heading_deg = 50 })
    expect(attitude({ frame = 2, sensors = 0x1C, heading = 50, bias = -14 }), { heading_deg = 50 })
    assert.is_nil(attitude({ frame = 2 }))
  end)
end)

describe("the other instruments:", function()
  it("PD6 makes one record of a cycle, and marks water track", function()
    local opening = ":SA, -2.00, +1.00, 90.00\r\n:TS,24051712000050,35.0,+10.0,5.0,1490.0,0\r\n:WS,+10,+900,+0,A\r\n"
    local cycles = opening
      .. ":BS,+100,+1000,+50,A\r\n:BD,0,0,0,7.5,0\r\n"
      .. opening
      .. ":BS,-32768,-32768,-32768,V\r\n"
    local bottom, attitude, water = table.unpack((decode("pd6", cycles)))
    expect(
      bottom,
      { time_s = 1715947200.5, vx_mps = 1, vy_mps = 0.1, vz_mps = -0.05, altitude_m = 7.5, water_track = 0 }
    )
    expect(attitude, { pitch_deg = -2, roll_deg = 1, magnetic_heading_deg = 90 })
    expect(water, { vx_mps = 0.9, water_track = 1, altitude_m = false })
  end)

  it("Water Linked gives a velocity once, in whichever reports it comes, and marks water track", function()
    local new = frames.waterlinked("wrz,0.1,0.2,0.3,y,2.0,0.01,0;0;0;0;0;0;0;0;0,1715947200000000,0,100.0,0")
    assert.equal(1, #decode("waterlinked", new .. frames.waterlinked("wrx,100.0,0.1,0.2,0.3,0.01,2.0,y,0")))
    local water = frames.waterlinked("wrs,0.1,0.2,0.3,y,0.01,0;0;0;0;0;0;0;0;0,7,14,100.0,0")
    expect(decode("waterlinked", water)[1], { vx_mps = 0.1, water_track = 1 })
    local json = '{"type":"velocity","vx":1,"vy":2,"vz":3,"velocity_valid":%s,"tracking_mode":"%s"}\n'
    expect(decode("waterlinked_json", json:format(true, "water"))[1], { vx_mps = 1, water_track = 1 })
    expect(decode("waterlinked_json", json:format(false, "bottom"))[1], { vx_mps = false })
  end)

  it("MIP gives increments, and one attitude from a quaternion, a matrix or angles", function()
    local third = string.pack(">fff", 0.25, 0.5, 1)
    expect(decode("mip", frames.mip(7, third, 8, third))[1], { dtheta_y_rad = 0.5, dvel_z_mps = 9.80665 })
    local half = math.sqrt(0.5)
    for descriptor, data in pairs({
      [0x0A] = string.pack(">ffff", half, 0, 0, half),
      [0x09] = string.pack(">fffffffff", 0, 1, 0, -1, 0, 0, 0, 0, 1),
      [0x0C] = string.pack(">fff", 0, 0, math.pi / 2),
    }) do
      expect(
        decode("mip", frames.mip(descriptor, data))[1],
        { roll_deg = 0, magnetic_heading_deg = 90, heading_deg = false },
        1e-4
      )
    end
  end)

  it("iXblue's pitch is turned over, its longitude folded, and its heights kept apart", function()
    local pose = { lon_deg = -4.75, heading_deg = 30, roll_deg = 2, pitch_deg = 5, vn_mps = 1, ve_mps = 2, vd_mps = -3 }
    local above_sea, above_ellipsoid =
      decode("stdbin", frames.stdbin(0, 0))[1], decode("stdbin", frames.stdbin(0, 1))[1]
    expect(above_ellipsoid, pose)
    expect(above_ellipsoid, { height_m = 12, altitude_m = false })
    expect(above_sea, { height_m = false, altitude_m = 12 })
    local cycle = nmea("HEHDT,30,T", "PIXSE,ATITUD,2,-5", "PIXSE,POSITI,48.5,355.25,12", "PIXSE,SPEED_,2,1,3")
    local stream = nmea("PIXSE,TIME__,000009.0")
      .. cycle
      .. nmea("PIXSE,TIME__,000010.0")
      .. cycle
      .. nmea("PIXSE,TIME__,000011.0")
    local solutions = frames.of_kind(decode("phins", stream), "ins")
    expect(solutions[1], pose)
    expect(solutions[1], { time_s = 10, height_m = false, altitude_m = 12 })
    expect(
      decode("phins", nmea("HEHDT,30,T", "PHTRO,1.5,P,2.5,T"))[1],
      { kind = "attitude", pitch_deg = -1.5, roll_deg = 2.5 }
    )
  end)

  it("a Vector's samples keep their times across a lost one, and follow a clock that runs apart", function()
    local list, count = {}, 0
    for second = 0, 119 do
      list[#list + 1] = frames.vector_system(second)
      while count / 8.04 < second + 1 do
        list[#list + 1], count = count ~= 100 and frames.vector_sample(count) or "", count + 1
      end
    end
    local samples = frames.of_kind(decode({ format = "vector", rate_hz = 8 }, table.concat(list)), "adv")
    for i, sample in ipairs(samples) do
      assert.near((i <= 100 and i - 1 or i) / 8.04, sample.time_s - samples[1].time_s, 0.16)
      assert.near(i == 101 and 0.25 or 0.125, i > 1 and sample.time_s - samples[i - 1].time_s or 0.125, 0.005)
    end
    expect(samples[1], { v1_mps = 0.1, vx_mps = false })
  end)

  it("a Digiquartz's temperature is not taken for a pressure", function()
    local records =
      decode({ format = "digiquartz", unit = "dbar" }, "*0100Q3\r\n*000121.5\r\n*0100P3\r\n*000110.25\r\n*000110.2")
    assert.equal(1, #records)
    expect(records[1], { pressure_pa = 102500 })
  end)
end)
