-- Two IMUs on one body, whose rates are sums of sines.
local lunars = require("lunars")
local support = require("spec.support")

local rates = {}

local TONES = { 0.13, 0.21, 0.34, 0.55 }

---The body's rate and its change, at a time. `sizes` scales each axis.
function rates.at(time_s, sizes)
  local rate, change = {}, {}
  for axis = 1, 3 do
    rate[axis], change[axis] = 0, 0
    for k, hz in ipairs(TONES) do
      local pace = 2 * math.pi * hz * (1 + 0.17 * axis)
      rate[axis] = rate[axis] + sizes[axis] * math.sin(pace * time_s + k * k * axis)
      change[axis] = change[axis] + sizes[axis] * pace * math.cos(pace * time_s + k * k * axis)
    end
  end
  return lunars.matrix(rate), lunars.matrix(change)
end

---Records of one of them. `unit` may hold mount, bias, offset_s, drift_ppm, arm_m, noise, rate_hz, seconds, sizes,
---seed, and `spoil`, which changes each record.
function rates.records(unit)
  local normal, records, rate_hz = support.normal(unit.seed or 1), {}, unit.rate_hz or 20
  local to_sensor, arm =
    (unit.mount or lunars.rotation.from_euler_deg(0, 0, 0)):inverse(), lunars.matrix(unit.arm_m or { 0, 0, 0 })
  for i = 0, (unit.seconds or 100) * rate_hz do
    local time_s = i / rate_hz
    local rate, change =
      rates.at(time_s, type(unit.sizes) == "function" and unit.sizes(time_s) or unit.sizes or { 0.1, 0.1, 0.1 })
    local gyro, accel =
      to_sensor * rate, to_sensor * (change:cross(arm) + rate:cross(rate:cross(arm)) + lunars.matrix({ 0, 0, -9.8 }))
    local record = { time_s = time_s * (1 + (unit.drift_ppm or 0) * 1e-6) + (unit.offset_s or 0) }
    for k, axis in ipairs({ "x", "y", "z" }) do
      record[("gyro_%s_radps"):format(axis)] = gyro[k]
        + (unit.bias and unit.bias[k] or 0)
        + (unit.noise or 1e-3) * normal()
      record[("accel_%s_mps2"):format(axis)] = accel[k] + 10 * (unit.noise or 1e-3) * normal()
    end
    records[#records + 1] = not (unit.spoil and unit.spoil(record, time_s) == false) and record or nil
  end
  return records
end

function rates.series(unit)
  return lunars.calibrate.series("imu", rates.records(unit))
end

rates.columns =
  { "time_s", "gyro_x_radps", "gyro_y_radps", "gyro_z_radps", "accel_x_mps2", "accel_y_mps2", "accel_z_mps2" }

---The turn from a mounting to that which was found, in degrees about the body's axes.
function rates.error(result, mount)
  return (result.mount * mount:inverse()):vector() * (180 / math.pi)
end

return rates
