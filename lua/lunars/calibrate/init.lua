-- Calibration from whole logs. Each part is loaded when it is first used.
local errors = require("lunars.errors")

---@param module string
---@param name string
---@return function
local function from(module, name)
  return function(...)
    return require("lunars.calibrate." .. module)[name](...)
  end
end

return errors.strict({
  ---@type fun(path: string, given?: lunars.SourceOptions): lunars.TimeSeries
  read = from("series", "read"),
  ---@type fun(kind: string, records: table<string, number>[]): lunars.TimeSeries
  series = from("series", "of_records"),
  ---@type fun(given: {attitude: lunars.Logged, data: string?}): lunars.Calibration
  rates = from("align", "rates"),
  ---@type fun(given: lunars.CoarseOptions): lunars.Calibration
  coarse = from("align", "coarse"),
  ---@type fun(given: lunars.AlignOptions): lunars.Calibration
  align = from("align", "align"),
  ---@type fun(given: lunars.ClockOptions): lunars.Calibration
  clock = from("clock", "clock"),
  ---@type fun(given: lunars.ResampleOptions): lunars.Calibration
  resample = from("clock", "resample"),
  ---@type fun(mission: lunars.Mission): lunars.Pole
  pole = from("pole", "of_mission"),
  ---@type fun(given: lunars.CurrentOptions): lunars.Calibration
  currents = from("currents", "find"),
  ---@type fun(given: lunars.DvlCalibrationOptions): lunars.Calibration
  dvl = from("dvl", "calibrate"),
  ---@type fun(given: lunars.BeaconSurveyOptions): lunars.Calibration
  beacons = from("beacons", "survey"),
  ---@type fun(given: {imu: lunars.Logged, data: string?}): lunars.Calibration
  allan = from("allan", "analyse"),
}, "lunars.calibrate")
