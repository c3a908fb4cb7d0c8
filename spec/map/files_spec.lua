local lunars = require("lunars")
local maps = require("spec.support.maps")
local support = require("spec.support")

local WGS84 = { crs = "EPSG:4326" }

local function at(map, lat_deg, lon_deg)
  return map:sample({ lat_deg = lat_deg, lon_deg = lon_deg })
end

local function tilted(x, y)
  return 100 * (x - 20) - 40 * (y - 10)
end

local function converted(path, ending, words)
  local out = support.folder() .. "/map." .. ending
  maps.tool("gdal_translate -q %s %s %s", words, path, out)
  return out
end

describe("a map file", function()
  local plane = maps.grid(20, 10, 0.01, 300, 280, tilted)

  it("is a bilinear surface through its posts, across tiles, with its slopes", function()
    local map = lunars.map.open(plane, WGS84)
    math.randomseed(1)
    for _ = 1, 200 do
      local x, y = 20 + 2.99 * math.random(), 10 + 2.79 * math.random()
      local value, found = at(map, y, x)
      local north, east = lunars.earth.offset({ lat_deg = y, lon_deg = x }, { lat_deg = y + 1e-5, lon_deg = x + 1e-5 })
      assert.near(tilted(x, y), value, 2e-4)
      assert.near(-40e-5 / north, found.slope_north, 1e-6)
      assert.near(100e-5 / east, found.slope_east, 1e-6)
    end
  end)

  for name, words in pairs({
    ["tif"] = "-mo AREA_OR_POINT=Point",
    ["tiff"] = "-ot Int16 -scale -100 100 -1000 9000 -a_scale 0.02 -a_offset -80",
    ["nc"] = "-of netCDF",
    ["vrt"] = "-of VRT",
  }) do
    it(("gives the same values as a .%s with %s"):format(name, words), function()
      assert.near(
        tilted(20.505, 11.2),
        at(lunars.map.open(converted(plane, name, "-a_srs EPSG:4326 " .. words)), 11.2, 20.505),
        0.011
      )
    end)
  end

  for crs, place in pairs({
    ["EPSG:32734"] = { -30, 20 },
    ["EPSG:3031"] = { -89.999, 45 },
    ["EPSG:2227"] = { 37, -122 },
    ["EPSG:23031"] = { 50, 2 },
  }) do
    it("is placed in " .. crs .. " as gdaltransform places it", function()
      local function projected(lat_deg, lon_deg)
        local x, y = maps
          .tool("echo %.9f %.9f | env -u LD_PRELOAD gdaltransform -s_srs EPSG:4326 -t_srs %s", lon_deg, lat_deg, crs)
          :match("(%S+) (%S+)")
        return tonumber(x), tonumber(y)
      end
      local x, y = projected(place[1], place[2])
      local path = maps.grid(x - 1005, y - 995, 50, 41, 41, function(east, north)
        return east - x + 2 * (north - y)
      end)
      assert.near(0, at(lunars.map.open(path, { crs = crs }), place[1], place[2]), 0.005)
    end)
  end

  it("may count longitudes from 0 to 360, cross 180, or go all the way round", function()
    local across = lunars.map.open(
      maps.grid(179, 0, 0.5, 5, 3, function(x)
        return x
      end),
      WGS84
    )
    assert.near(180.25, at(across, 0.5, -179.75), 1e-3)
    assert.near(179.5, at(across, 0.5, 179.5), 1e-3)
    local world = lunars.map.open(
      maps.grid(0.5, -89.5, 1, 360, 180, function(x)
        return x
      end),
      WGS84
    )
    assert.near(289.7, at(world, -40, -70.3), 1e-3)
    assert.near(0.75 * 359.5 + 0.25 * 0.5, at(world, 3, -0.25), 0.05)
    assert.near(0.25 * 359.5 + 0.75 * 0.5, at(world, 3, 0.25), 0.05)
  end)

  it("takes a scale, depths, and a datum", function()
    local function value(chosen)
      return at(lunars.map.open(plane, support.merge(WGS84, chosen)), 11, 21)
    end
    assert.near(-6, value({ scale = 0.1, positive = "down" }), 1e-4)
    assert.near(60 - 30.48, value({ datum_offset_ft = -100 }), 1e-3)
    local geoid = maps
      .tool("echo 21 11 0 | env -u LD_PRELOAD gdaltransform -s_srs EPSG:4326+5773 -t_srs EPSG:4979")
      :match("(%S+)%s*$")
    assert.is_true(math.abs(geoid) > 0.5)
    assert.near(60 + geoid, value({ vertical_datum = "egm96" }), 0.01)
  end)

  it("is in metres upward, whatever unit and direction it declares", function()
    local value = tilted(20.5, 11)
    for crs, factor in pairs({ ["EPSG:4326+5715"] = -1, ["EPSG:4326+6360"] = 1200 / 3937 }) do
      assert.near(value * factor, at(lunars.map.open(plane, { crs = crs }), 11, 20.5), 1e-3)
      assert.near(value * factor, at(lunars.map.open(converted(plane, "tif", "-a_srs " .. crs)), 11, 20.5), 1e-3)
    end
    local path = converted(plane, "vrt", "-of VRT -a_srs EPSG:4326")
    local declared = '%0<UnitType>Fathoms</UnitType><Metadata><MDI key="positive">down</MDI></Metadata>'
    support.write(path, (support.read(path):gsub("<VRTRasterBand[^>]*>", declared)))
    assert.near(-1.8288 * value, at(lunars.map.open(path), 11, 20.5), 1e-3)
    assert.near(value, at(lunars.map.open(path, { scale = 1, positive = "up" }), 11, 20.5), 1e-3)
  end)

  it("of bare numbers is refused if it is too short, as is a variable that it lacks", function()
    local path = converted(plane, "nc", "-of netCDF -co FORMAT=NC -a_srs EPSG:4326")
    support.contains(support.error_of(lunars.map.open, path, { variable = "gravity" }), "has no variable 'gravity'")
    support.write(path, support.read(path):sub(1, 200000))
    support.contains(support.error_of(lunars.map.open, path), "the file is cut short")
  end)

  it("has nothing in a void, past its edge, or where a mosaic has no piece", function()
    local holed = maps.grid(20, 10, 0.25, 5, 5, function(x, y)
      return (x ~= 20.5 or y ~= 10.5) and 7 or nil
    end)
    local map = lunars.map.open(holed, WGS84)
    assert.equal(7, (at(map, 10.1, 20.1)))
    assert.equal("void", select(2, at(map, 10.4, 20.4)).status)
    assert.equal("outside", select(2, at(map, 9.99, 20.1)).status)
    assert.equal("outside", select(2, at(map, -10, -160)).status)
    assert.is_nil((at(lunars.map.open(holed, { crs = "EPSG:4326", nodata = 7 }), 10.1, 20.1)))

    local mosaic, pieces = support.folder() .. "/mosaic.vrt", {}
    for i, window in ipairs({ "0 0 50 50", "200 200 50 50" }) do
      pieces[i] = converted(plane, "tif", "-a_srs EPSG:4326 -a_nodata none -ot Int16 -srcwin " .. window)
    end
    maps.tool("gdalbuildvrt -q %s %s", mosaic, table.concat(pieces, " "))
    local text = support.read(mosaic)
    map = lunars.map.open(mosaic)
    assert.near(tilted(20.2, 12.5), at(map, 12.5, 20.2), 1)
    assert.equal("void", select(2, at(map, 11.5, 21.2)).status)
    for _, words in ipairs({
      "gdalbuildvrt -q %s " .. mosaic,
      "gdalwarp -q -of VRT -te 20 10 23 13 " .. pieces[1] .. " %s",
    }) do
      local outer = support.folder() .. "/outer.vrt"
      maps.tool(words, outer)
      assert.near(tilted(20.2, 12.5), at(lunars.map.open(outer), 12.5, 20.2), 1.5)
      assert.equal("void", select(2, at(lunars.map.open(outer), 11.5, 21.2)).status)
    end
    map = nil -- luacheck: no unused
    collectgarbage()
    collectgarbage()
    assert.equal(text, support.read(mosaic))
  end)

  it("is read through a bounded cache, and asks the projection once for a region", function()
    local huge = support.folder() .. "/huge.vrt"
    maps.tool("gdal_translate -q -of VRT -a_srs EPSG:4326 -r nearest -outsize 90000 84000 %s %s", plane, huge)
    local map = lunars.map.open(huge, { cache_mb = 4 })
    for i = 1, 40 do
      assert.near(tilted(20 + i / 20, 11), at(map, 11, 20 + i / 20), 1)
    end
    support.below(map:cache().bytes, 4 * 2 ^ 20)
    local before = map:cache()
    for i = 1, 1000 do
      at(map, 11 + i * 1e-7, 22)
    end
    support.below(map:cache().windows_read - before.windows_read, 2)
    support.below(map:cache().charts_fitted - before.charts_fitted, 3)
  end)

  it("is refused, with the option to set, where it cannot be placed", function()
    local function refusal(path, chosen)
      return support.error_of(lunars.map.open, path, chosen)
    end
    support.contains(refusal(plane), "give crs")
    support.contains(refusal(plane, { crs = "EPSG:0" }), "crs is not a coordinate system")
    support.contains(refusal(maps.grid(5e5, 4e6, 30, 3, 3, tilted), WGS84), "give the right crs")
    support.contains(refusal(plane, { crs = "EPSG:4326", band = 2 }), "no such band")
    support.contains(refusal(plane, { postive = "down" }), "did you mean 'positive'")
    support.contains(refusal("nowhere.tif"), "there is no map nowhere.tif")
    support.contains(refusal(support.write(support.folder() .. "/a.tif", "words")), "not a grid that GDAL reads")
    local bare = converted(plane, "tif", "-co PROFILE=BASELINE --config GDAL_PAM_ENABLED NO")
    support.contains(refusal(bare, WGS84), "give bounds")
    local placed = lunars.map.open(bare, { crs = "EPSG:4326", bounds = { 19.995, 9.995, 22.995, 12.795 } })
    assert.near(60, at(placed, 11, 21), 1e-3)
  end)

  it("that is cut short gives an error, and not a void", function()
    local whole = converted(plane, "tif", "-a_srs EPSG:4326")
    local map = lunars.map.open(support.write(whole, support.read(whole):sub(1, 100000)))
    support.contains(support.error_of(at, map, 10.1, 21), "part of the map cannot be read")
  end)

  describe("of xyz text", function()
    local function text(head, format, skip)
      local lines = { head }
      for _, y in ipairs({ 10, 10.1, 10.22, 10.37, 10.5 }) do
        for x = 20, 20.5, 0.125 do
          lines[#lines + 1] = not (skip and x == 20.25 and y == 10.22) and format(x, y, tilted(x, y)) or nil
        end
      end
      return support.write(support.folder() .. "/map.xyz", table.concat(lines, "\n") .. "\n")
    end
    local function plain(...)
      return (" %.3f  %.3f %.3f"):format(...)
    end

    it("may be unevenly spaced, with a header in either order, or decimal commas", function()
      for _, path in ipairs({
        text(nil, plain),
        text("Lat,Lon,Depth", function(x, y, z)
          return ("%.3f,%.3f,%.3f"):format(y, x, z)
        end),
        text("\239\187\191x;y;z", function(...)
          return (("%.3f;%.3f;%.3f\r"):format(...):gsub("%.", ","))
        end),
      }) do
        local map = lunars.map.open(path, WGS84)
        assert.near(tilted(20.3, 10.3), at(map, 10.3, 20.3), 0.05)
        assert.near(tilted(20.5, 10.5), at(map, 10.5, 20.5), 0.05)
      end
    end)

    it("is not interpolated between lone rows, and needs to be told which of its columns to map", function()
      local lines = { "lon,lat,sigma,depth" }
      for _, row in ipairs({ 0, 1, 2, 30, 60, 61, 62 }) do
        lines[#lines + 1] = ("20,%.2f,0.5,7\n20.1,%.2f,0.5,7"):format(10 + row / 100, 10 + row / 100)
      end
      local path = support.write(support.folder() .. "/rows.csv", table.concat(lines, "\n") .. "\n")
      support.contains(support.error_of(lunars.map.open, path, WGS84), "give variable")
      local map = lunars.map.open(path, { crs = "EPSG:4326", variable = "depth" })
      assert.same({ 7, nil }, { (at(map, 10.015, 20.05)), (at(map, 10.15, 20.05)) })
    end)

    it("has a void where a point is missing, and names a bad line", function()
      assert.is_nil((at(lunars.map.open(text(nil, plain, true), WGS84), 10.3, 20.3)))
      local spoilt = text(nil, function(x, y, z)
        return x == 20.125 and y == 10.1 and "20.125 10.1 deep" or plain(x, y, z)
      end)
      support.contains(support.error_of(lunars.map.open, spoilt, WGS84), 'map.xyz:7: the value is "deep"')
    end)
  end)
end)

describe("a synthetic map", function()
  it("takes --set as a file's map does", function()
    local function refusal(setting)
      return support.lunars("check", "scripts/auv_terrain.lua", "--set", "beam_ranges.map." .. setting).err
    end
    assert.equal("", refusal("sigma=0.1"))
    support.contains(refusal("relif=1"), "did you mean 'relief'")
  end)

  it("has the mean and relief asked for, and depends only on its seed", function()
    local info = maps.rough({ size_m = 5000, wavelength_m = 200 }):info()
    assert.near(-100, info.mean, 1)
    support.between(30, info.most - info.least, 70)
    assert.near(10, info.spacing_m[1], 1e-3)
    assert.equal(maps.rough():sample(maps.middle), (maps.rough({ cache_mb = 1 }):sample(maps.middle)))
    assert.not_equal(maps.rough():sample(maps.middle), (maps.rough({ seed = 2 }):sample(maps.middle)))
  end)
end)

describe("lunars map", function()
  local path = maps.grid(-21, -11, 0.1, 21, 21, function(x)
    return x
  end)
  local function command(...)
    return support.lunars("map", "--", ...)
  end

  it("info says where a map is, or what to set", function()
    local result = support.lunars("map", "info", path, "--set", "crs=EPSG:4326")
    support.contains(result.out, "-10.000000, -20.000000")
    support.contains(result.out, "-21 to -19")
    result = support.lunars("map", "info", path, "--set", "csr=EPSG:4326")
    assert.equal(1, result.code)
    support.contains(result.err, "--set csr: map has no option 'csr'; did you mean 'crs'")
    assert.equal(2, command().code)
  end)

  it("sample takes a southern and western place, or a file of places", function()
    local result = support.lunars("map", "sample", path, "-10.5", "-20.25", "--set", "crs=EPSG:4326")
    assert.near(-20.25, support.rows(support.write(support.folder() .. "/a.csv", result.out))[1].value, 1e-4)
    local places = support.write(support.folder() .. "/places.csv", "Longitude (deg);lat_deg\n-19,5;-10\n0;0\n")
    assert.matches(
      ",%-19.5,.*mapped\n.*,outside\n$",
      support.lunars("map", "sample", path, places, "--set", "crs=EPSG:4326").out
    )
  end)

  it("cast gives a row for each ray, and names a bad one", function()
    local header = "lat_deg,lon_deg,height_m,azimuth_deg,off_nadir_deg\n"
    local rays =
      support.write(support.folder() .. "/rays.csv", header .. "-10,-20,80,0,0\n-10,-20,80,0,170\n-10,-20,-30,0,0\n")
    local out = support.lunars("map", "cast", path, rays, "--set", "crs=EPSG:4326").out
    assert.matches("^range_m,.*\n[19][09]0?%.[09][09]%d,.*,hit\n,,,,,,miss\n,,,,,,underground\n$", out)
    support.write(rays, header .. "-10,-20,80,0,0\n-10,-20,,0,0\n")
    support.contains(
      support.lunars("map", "cast", path, rays, "--set", "crs=EPSG:4326").err,
      "rays.csv:3: height_m is missing"
    )
  end)
end)
