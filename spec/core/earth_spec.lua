local earth = require("lunars").earth
local motion = require("spec.support.motion")

describe("the Earth", function()
  it("has WGS84's axes and its published gravity", function()
    assert.near(6378137, (earth.to_ecef({ lat_deg = 0, lon_deg = 0 })), 1e-9)
    assert.near(6356752.3142, select(3, earth.to_ecef({ lat_deg = 90, lon_deg = 0 })), 1e-4)
    assert.near(9.7803253359, earth.gravity({ lat_deg = 0, lon_deg = 12 }), 1e-10)
    assert.near(9.8321849378, earth.gravity({ lat_deg = -90, lon_deg = 0 }), 1e-9)
    local free_air = earth.gravity({ lat_deg = 45, lon_deg = 0 })
      - earth.gravity({ lat_deg = 45, lon_deg = 0, height_m = 1 })
    assert.near(3.086e-6, free_air, 1e-9)
  end)

  it("goes to Earth axes and back anywhere, to a micrometre", function()
    math.randomseed(1)
    for i = 1, 2000 do
      local lat_deg = ({ 90, -90, 0, 89.9999999 })[i] or 180 * math.random() - 90
      local place = {
        lat_deg = lat_deg,
        lon_deg = i % 7 == 0 and 180 or 360 * math.random() - 180,
        height_m = 10 ^ (7 * math.random()) - 11000,
      }
      local x, y, z = motion.ecef(math.rad(place.lat_deg), math.rad(place.lon_deg), place.height_m)
      for _, found in ipairs({ place, earth.from_ecef(x, y, z) }) do
        local a, b, c = earth.to_ecef(found)
        assert.near(0, math.sqrt((a - x) ^ 2 + (b - y) ^ 2 + (c - z) ^ 2), 1e-6)
      end
    end
  end)

  it("moves along the curve and measures in local axes", function()
    local from = { lat_deg = 0, lon_deg = 179.9999, height_m = 5 }
    local to = earth.move(from, 0, 1000)
    assert.near(-179.99112, to.lon_deg, 1e-5)
    assert.near(5, to.height_m, 1e-6)
    local north, east, down = earth.offset(from, to)
    assert.near(0, north, 1e-6)
    assert.near(1000, east, 1e-4)
    assert.near(1000 ^ 2 / 2 / 6378137, down, 1e-5)
  end)

  it("gives UNESCO's check value for depth", function()
    assert.near(9712.653, earth.seawater_depth(1e8, 30), 1e-3)
  end)
end)
