-- A closed-form flight and what a perfect IMU reads on it. It shares no code with Lunars.
local motion = {}

local A, F, SPIN = 6378137, 1 / 298.257223563, 7.292115e-5
local E2, sin, cos, sqrt = F * (2 - F), math.sin, math.cos, math.sqrt

function motion.ecef(latitude, longitude, height)
  local radius = A / sqrt(1 - E2 * sin(latitude) ^ 2)
  local out = (radius + height) * cos(latitude)
  return out * cos(longitude), out * sin(longitude), (radius * (1 - E2) + height) * sin(latitude)
end

function motion.geodetic(x, y, z)
  local axial = sqrt(x * x + y * y)
  local latitude = math.atan(z, axial * (1 - E2))
  for _ = 1, 4 do
    latitude = math.atan(z + E2 * A / sqrt(1 - E2 * sin(latitude) ^ 2) * sin(latitude), axial)
  end
  return latitude, math.atan(y, x), axial * cos(latitude) + z * sin(latitude) - A * sqrt(1 - E2 * sin(latitude) ^ 2)
end

function motion.gravity(latitude, height)
  local s2 = sin(latitude) ^ 2
  local surface = 9.7803253359 * (1 + 0.00193185265241 * s2) / sqrt(1 - E2 * s2)
  return surface * (1 - 2 / A * (1 + F + 0.00344978650684 - 2 * F * s2) * height + 3 * (height / A) ^ 2)
end

-- Amplitude and frequency: north, east and down in metres; roll, pitch and yaw in radians. Roll and
-- pitch share a frequency a quarter turn apart, which is coning; roll and east in step are sculling.
local SWINGS = { { 1500, 0.021 }, { 0.05, 5 }, { 40, 0.05 } }
local WEAVE, CONE, CONE_RATE, YAW, YAW_RATE = { 900, 0.033 }, 0.05, 5, 2.5, 0.04

---A flight about a place, in axes fixed to the Earth there.
function motion.flight(lat_deg, lon_deg)
  local latitude, longitude = math.rad(lat_deg), math.rad(lon_deg)
  local x0, y0, z0 = motion.ecef(latitude, longitude, 300)
  local nx, ny, nz = -sin(latitude) * cos(longitude), -sin(latitude) * sin(longitude), cos(latitude)
  local ex, ey = -sin(longitude), cos(longitude)
  local dx, dy, dz = -cos(latitude) * cos(longitude), -cos(latitude) * sin(longitude), -sin(latitude)
  local flight = {}

  local function swing(amplitude, frequency, t)
    local s = amplitude * sin(frequency * t)
    return s, amplitude * frequency * cos(frequency * t), -frequency ^ 2 * s
  end

  local function travel(t)
    local n, vn, an = swing(SWINGS[1][1], SWINGS[1][2], t)
    local e, ve, ae = swing(SWINGS[2][1], SWINGS[2][2], t)
    local w, vw, aw = swing(WEAVE[1], WEAVE[2], t)
    local d, vd, ad = swing(SWINGS[3][1], SWINGS[3][2], t)
    e = e + w
    return x0 + nx * n + ex * e + dx * d,
      y0 + ny * n + ey * e + dy * d,
      z0 + nz * n + dz * d,
      vn,
      ve + vw,
      vd,
      an,
      ae + aw,
      ad
  end

  function flight.place(t)
    local at_latitude, at_longitude, height = motion.geodetic(travel(t))
    return { lat_deg = math.deg(at_latitude), lon_deg = math.deg(at_longitude), height_m = height }
  end

  function flight.initial()
    local _, _, _, vn, ve, vd = travel(0)
    return {
      time_s = 0,
      lat_deg = lat_deg,
      lon_deg = lon_deg,
      height_m = 300,
      velocity_ned_mps = { vn, ve, vd },
      roll_deg = 0,
      pitch_deg = math.deg(CONE),
      heading_deg = 0,
    }
  end

  ---Rates and specific force in body axes.
  function flight.sense(t)
    local x, y, z, vn, ve, vd, an, ae, ad = travel(t)
    local at_latitude, at_longitude, height = motion.geodetic(x, y, z)
    local g = motion.gravity(at_latitude, height)
    local ux, uy, uz =
      g * cos(at_latitude) * cos(at_longitude), g * cos(at_latitude) * sin(at_longitude), g * sin(at_latitude)
    local wn, wd = SPIN * nz, SPIN * dz
    local fn = an - 2 * wd * ve + ux * nx + uy * ny + uz * nz
    local fe = ae + 2 * (wd * vn - wn * vd) + ux * ex + uy * ey
    local fd = ad + 2 * wn * ve + ux * dx + uy * dy + uz * dz
    local roll, pitch, yaw = CONE * sin(CONE_RATE * t), CONE * cos(CONE_RATE * t), YAW * sin(YAW_RATE * t)
    local roll_rate, pitch_rate, yaw_rate = CONE_RATE * pitch, -CONE_RATE * roll, YAW * YAW_RATE * cos(YAW_RATE * t)
    local sr, cr, sp, cp, sy, cy = sin(roll), cos(roll), sin(pitch), cos(pitch), sin(yaw), cos(yaw)
    local function to_body(n, e, d)
      local ahead, side = cy * n + sy * e, cy * e - sy * n
      local below = sp * ahead + cp * d
      return cp * ahead - sp * d, cr * side + sr * below, cr * below - sr * side
    end
    local wx, wy, wz = to_body(wn, 0, wd + yaw_rate)
    return wx + roll_rate, wy + cr * pitch_rate, wz - sr * pitch_rate, to_body(fn, fe, fd)
  end

  return flight
end

---The text of an imu.csv at these times, as rates or, by Gauss quadrature, as increments.
function motion.log(sense, times, increments)
  local lines = {
    increments and "time_s,dtheta_x_rad,dtheta_y_rad,dtheta_z_rad,dvel_x_mps,dvel_y_mps,dvel_z_mps"
      or "time_s,gyro_x_radps,gyro_y_radps,gyro_z_radps,accel_x_mps2,accel_y_mps2,accel_z_mps2",
  }
  local format = "%.6f" .. (",%.15g"):rep(6)
  for i = increments and 2 or 1, #times do
    if increments then
      local half = (times[i] - times[i - 1]) / 2
      local a, b, c, d, e, f = sense(times[i] - half - half / sqrt(3))
      local g, h, j, k, l, m = sense(times[i] - half + half / sqrt(3))
      lines[#lines + 1] = format:format(
        times[i],
        half * (a + g),
        half * (b + h),
        half * (c + j),
        half * (d + k),
        half * (e + l),
        half * (f + m)
      )
    else
      lines[#lines + 1] = format:format(times[i], sense(times[i]))
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

function motion.times(from, to, step, jitter)
  local times = {}
  for i = 0, math.floor((to - from) / step + 0.5) do
    times[i + 1] = tonumber(("%.6f"):format(from + step * (i + (i > 0 and jitter or 0) * (math.random() - 0.5))))
  end
  return times
end

---What a level IMU that points north reads at rest.
function motion.rest(lat_deg, height)
  local latitude = math.rad(lat_deg)
  return function()
    return SPIN * cos(latitude), 0, -SPIN * sin(latitude), 0, 0, -motion.gravity(latitude, height or 0)
  end
end

return motion
