-- The slant-range error that would blur a synthetic aperture: over each one, less its linear trend.
local lunars = require("lunars")

---Leaves out the first two apertures, and looks to both sides.
---@return number rms of the worst aperture in metres, number peak the largest single error
return function(rows, truth, seconds)
  local by_time, apertures, worst, peak = {}, {}, 0, 0
  for _, row in ipairs(truth) do
    by_time[("%.3f"):format(row.time_s)] = row
  end
  for _, row in ipairs(rows) do
    local there, index = by_time[("%.3f"):format(row.time_s)], (row.time_s - truth[1].time_s) // seconds
    if there and index >= 2 then
      apertures[index] = apertures[index] or { heading = math.rad(there.heading_deg) }
      table.insert(
        apertures[index],
        { row.time_s % seconds, math.rad(there.heading_deg), lunars.earth.offset(there, row) }
      )
    end
  end
  for _, aperture in pairs(apertures) do
    -- One line of sight for the whole aperture: broadside at its middle, 15 degrees down.
    local heading = aperture[#aperture // 2 + 1][2]
    for side = -1, #aperture > 10 and 1 or -2, 2 do
      local line, slant = lunars.matrix.zeros(#aperture, 2), {}
      for i, point in ipairs(aperture) do
        line:set(i, 1, { { 1, point[1] } })
        slant[i] = side * (point[4] * math.cos(heading) - point[3] * math.sin(heading)) * math.cos(math.rad(15))
          + point[5] * math.sin(math.rad(15))
      end
      local errors = line * line:solve(slant) - slant
      worst = math.max(worst, errors:norm() / math.sqrt(#errors))
      for _, error in ipairs(errors) do
        peak = math.max(peak, math.abs(error))
      end
    end
  end
  return worst, peak
end
