local lunars = require("lunars")
local maps = require("spec.support.maps")
local support = require("spec.support")

local earth = lunars.earth

local function ray_from(north, east, height_m, azimuth_deg, off_nadir_deg, middle)
  local place = earth.move(middle or maps.middle, north, east)
  return support.merge(place, { height_m = height_m, azimuth_deg = azimuth_deg, off_nadir_deg = off_nadir_deg })
end

---The place at a range along a ray, by plain geometry.
local function along(ray)
  local x, y, z = earth.to_ecef(ray)
  local lat, lon, azimuth, off =
    math.rad(ray.lat_deg), math.rad(ray.lon_deg), math.rad(ray.azimuth_deg), math.rad(ray.off_nadir_deg)
  local north, east, up = math.sin(off) * math.cos(azimuth), math.sin(off) * math.sin(azimuth), -math.cos(off)
  local out = up * math.cos(lat) - north * math.sin(lat)
  local dx, dy, dz =
    out * math.cos(lon) - east * math.sin(lon),
    out * math.sin(lon) + east * math.cos(lon),
    up * math.sin(lat) + north * math.cos(lat)
  return function(range)
    return earth.from_ecef(x + range * dx, y + range * dy, z + range * dz)
  end
end

local function steep(chosen)
  return maps.rough(support.merge({ size_m = 6000, mean = 0, relief = 60 }, chosen))
end

local function random_ray(most_off_nadir)
  return ray_from(
    2000 * math.random() - 1000,
    2000 * math.random() - 1000,
    200 + 200 * math.random(),
    360 * math.random(),
    most_off_nadir * math.random()
  )
end

describe("a ray", function()
  local map = steep()

  it("meets the ellipsoid where the closed form says, 30 km off, and misses it past the horizon", function()
    local sea = lunars.map.open(
      maps.grid(-1, -1, 0.01, 201, 201, function()
        return 0
      end),
      { crs = "EPSG:4326" }
    )
    local radius, off = 6378137, math.rad(88)
    local expected = (radius + 1000) * math.cos(off) - math.sqrt(radius ^ 2 - ((radius + 1000) * math.sin(off)) ^ 2)
    local ray = { lat_deg = 0, lon_deg = 0, height_m = 1000, azimuth_deg = 90, off_nadir_deg = 88 }
    assert.near(expected, sea:cast(ray).range_m, 0.05)
    assert.equal("miss", sea:cast(support.merge(ray, { off_nadir_deg = 89.1 })).outcome)
    assert.equal("miss", sea:cast(support.merge(ray, { max_range_m = 30000 })).outcome)
  end)

  it("ends on the surface, and nowhere before that is it under it", function()
    math.randomseed(2)
    for _ = 1, 60 do
      local ray = random_ray(80)
      local hit, place_at = map:cast(ray), along(ray)
      local place = place_at(hit.range_m)
      assert.near(map:sample(place), place.height_m, 0.003)
      support.below(support.distance(place, hit), 1e-3)
      for range = 0, hit.range_m - 0.05, 3 do
        place = place_at(range)
        assert(place.height_m > map:sample(place))
      end
    end
  end)

  it("does not step over a ridge one post wide", function()
    local ridge = maps.around(10, 1000, function(_, east)
      return east == 300 and 100 or 0
    end)
    local hit = ridge:cast(ray_from(0, -200, 199.9, 90, math.deg(math.atan(5))))
    support.between(299, select(2, earth.offset(maps.middle, hit)), 300)
    assert.near(10, hit.slope_east, 1e-3)
  end)

  it("gives the gradient of its range", function()
    math.randomseed(3)
    for _ = 1, 20 do
      local ray = random_ray(50)
      local hit = map:cast(ray)
      for axis, move in ipairs({ { 0.01, 0, 0 }, { 0, 0.01, 0 }, { 0, 0, 0.01 } }) do
        local moved = map:cast(support.merge(ray, earth.move(ray, table.unpack(move))))
        assert.near(
          hit.gradient[axis],
          (moved.range_m - hit.range_m) / 0.01,
          0.02 + 0.02 * math.abs(hit.gradient[axis])
        )
      end
    end
  end)

  it("tells a void, a miss and a start underground apart", function()
    local holed = maps.around(10, 500, function(north, east)
      return (math.abs(north) > 50 or math.abs(east) > 50) and 0 or nil
    end)
    local function outcome(...)
      return holed:cast(ray_from(...)).outcome
    end
    assert.equal("void", outcome(0, 0, 100, 0, 0))
    assert.equal("hit", outcome(0, -100, 300, 90, 45)) -- high over the void
    assert.equal("underground", outcome(200, 0, -1, 0, 30))
    assert.equal("miss", outcome(200, 0, 400, 0, 45)) -- off the edge
    assert.equal("hit", outcome(700, 0, 400, 180, 45)) -- in from outside
    assert.equal("void", outcome(700, 0, 100, 180, 45)) -- in below the surface
  end)

  it("crosses the seam of a world map, and a pole", function()
    local world = lunars.map.open(
      maps.grid(-179.5, -89.5, 1, 360, 180, function()
        return 5
      end),
      { crs = "EPSG:4326" }
    )
    local ray = { lat_deg = 0, lon_deg = -179.495, height_m = 1005, azimuth_deg = 270, off_nadir_deg = 45 }
    assert.near(1414.3, world:cast(ray).range_m, 0.1)
    local pole = { lat_deg = 90, lon_deg = 0 }
    local ice = lunars.map.synthetic(support.merge(pole, { relief = 20, size_m = 2000 }))
    ray = ray_from(-300, 0, 600, 0, 45, pole)
    local place = along(ray)(ice:cast(ray).range_m)
    assert.near(ice:sample(place), place.height_m, 0.003)
  end)

  local function cloud(count, sigma)
    local normal, north, east = support.normal(count + sigma), {}, {}
    for i = 1, count do
      north[i], east[i] = sigma * normal(), sigma * normal()
    end
    return north, east
  end

  it("in a cloud gets the range that it gets alone", function()
    local holed = maps.around(10, 700, function(north, east)
      return (north ~= 40 or east ~= 90) and 20 * math.sin(north / 37) * math.cos(east / 23) or nil
    end)
    for trial = 1, 12 do
      local north, east = cloud(300, 6 * trial)
      local ground, ray = trial % 4 == 0 and holed or map, random_ray(75)
      ray = trial % 4 == 0 and ray_from(0, 0, 100, 60, 45)
        or trial == 5 and support.merge(ray, { height_m = map:sample(ray) + 1 })
        or ray
      for i, range in ipairs(ground:cast_cloud(ray, north, east)) do
        local alone = ground:cast_cloud(ray, { north[i] }, { east[i] })[1]
        assert(
          math.abs(range - alone) < 0.02 or range ~= range and alone ~= alone,
          ("%d: %g and %g"):format(trial, range, alone)
        )
      end
    end
  end)

  it("gets the same bits on any threads, with any instructions, and from any size of cache", function()
    math.randomseed(4)
    local north, east = cloud(9000, 40)
    local rays, results = {}, {}
    for i = 1, 1500 do
      rays[i] = random_ray(88)
    end
    for i, chosen in ipairs({ { threads = 1, vectors = false }, { threads = 1 }, { threads = 3, cache_mb = 1 } }) do
      local own = steep(chosen)
      results[i] = { own:cast_all(rays), own:cast_cloud(ray_from(0, 0, 500, 30, 50), north, east) }
      assert.same(results[1], results[i])
    end
  end)
end)
