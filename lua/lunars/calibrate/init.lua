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
  ---Reads a whole log into memory.
  ---@type fun(path: string, given?: lunars.SourceOptions): lunars.TimeSeries
  read = from("series", "read"),
  ---A series of these records, each with its time_s.
  ---@type fun(kind: string, records: table<string, number>[]): lunars.TimeSeries
  series = from("series", "of_records"),
  ---Works out body rates from a logged attitude.
  ---@type fun(given: {attitude: lunars.Logged, data: string?}): lunars.Calibration
  rates = from("align", "rates"),
  ---Finds a rough mounting, from attitudes, rates or named axes.
  ---@type fun(given: lunars.CoarseOptions): lunars.Calibration
  coarse = from("align", "coarse"),
  ---Finds an IMU's mounting, gyro bias and clock against a reference.
  ---@type fun(given: lunars.AlignOptions): lunars.Calibration
  align = from("align", "align"),
  ---Finds what is wrong with a log's time stamps.
  ---@type fun(given: lunars.ClockOptions): lunars.Calibration
  clock = from("clock", "clock"),
  ---Gives a log's values at other times.
  ---@type fun(given: lunars.ResampleOptions): lunars.Calibration
  resample = from("clock", "resample"),
  ---The logs of an ADV on a pole: from the mission's log folder, or else simulated along its path.
  ---@type fun(mission: lunars.Mission): lunars.Pole
  pole = from("pole", "of_mission"),
  ---Finds the ocean current from an ADV on a flexing pole.
  ---@type fun(given: lunars.CurrentOptions): lunars.Calibration
  currents = from("currents", "find"),
  ---Finds a DVL's scale and mounting against GNSS.
  ---@type fun(given: lunars.DvlCalibrationOptions): lunars.Calibration
  dvl = from("dvl", "calibrate"),
  ---Surveys LBL beacons from travel times.
  ---@type fun(given: lunars.BeaconSurveyOptions): lunars.Calibration
  beacons = from("beacons", "survey"),
  ---Finds an IMU's noise from a log at rest.
  ---@type fun(given: {imu: lunars.Logged, data: string?}): lunars.Calibration
  allan = from("allan", "analyse"),
}, "lunars.calibrate")
