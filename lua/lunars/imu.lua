-- IMU error models to start from. Figures are one sigma.
local errors = require("lunars.errors")

---@class lunars.ImuModel
---@field gyro_noise_deg_per_sqrt_h? number angle random walk, in any unit of its kind
---@field accel_noise_mps_per_sqrt_h? number velocity random walk
---@field gyro_bias_sigma_deg_per_h? number
---@field accel_bias_sigma_mg? number
---@field gyro_bias_walk_radps_per_sqrt_s? number
---@field accel_bias_walk_mps2_per_sqrt_s? number
---@field gyro_bias_tau_s? number
---@field accel_bias_tau_s? number
---@field gyro_scale_sigma_ppm? number scale factors are estimated only where these are given
---@field accel_scale_sigma_ppm? number

local imu = {
  -- Round figures for a class, not for one product. The bias sigma is that at switch-on, and the
  -- noise of the first allows for vibration.
  ---A class: the MEMS of phones and small drones.
  ---@type lunars.ImuModel
  consumer_mems = {
    gyro_noise_deg_per_sqrt_h = 3,
    accel_noise_mps_per_sqrt_h = 1,
    gyro_bias_sigma_degps = 0.5,
    accel_bias_sigma_mg = 30,
    gyro_bias_walk_radps_per_sqrt_s = 5e-5,
    accel_bias_walk_mps2_per_sqrt_s = 1e-3,
  },
  ---A class: calibrated MEMS, with gyros to 100 deg/h.
  ---@type lunars.ImuModel
  industrial_mems = {
    gyro_noise_deg_per_sqrt_h = 0.3,
    accel_noise_mps_per_sqrt_h = 0.1,
    gyro_bias_sigma_deg_per_h = 100,
    accel_bias_sigma_mg = 2,
    gyro_bias_walk_radps_per_sqrt_s = 2e-6,
    accel_bias_walk_mps2_per_sqrt_s = 5e-5,
  },
  ---A class: the MEMS of a small AUV, with noisy accelerometers. The fusion examples use it.
  ---@type lunars.ImuModel
  marine_mems = {
    gyro_noise_rad_per_sqrt_s = 1.16e-4,
    accel_noise_mps_per_sqrt_s = 0.01,
    gyro_bias_sigma_radps = 1e-4,
    accel_bias_sigma_mps2 = 0.01,
    gyro_bias_walk_radps_per_sqrt_s = 1e-6,
    accel_bias_walk_mps2_per_sqrt_s = 1e-4,
  },
  ---A class: gyros to 1 deg/h.
  ---@type lunars.ImuModel
  tactical = {
    gyro_noise_deg_per_sqrt_h = 0.1,
    accel_noise_mps_per_sqrt_h = 0.05,
    gyro_bias_sigma_deg_per_h = 1,
    accel_bias_sigma_mg = 1,
    gyro_bias_tau_s = 3600,
    accel_bias_tau_s = 3600,
  },
  ---A class: fibre-optic gyros to 0.05 deg/h.
  ---@type lunars.ImuModel
  marine_fog = {
    gyro_noise_deg_per_sqrt_h = 0.005,
    accel_noise_mps_per_sqrt_h = 0.02,
    gyro_bias_sigma_deg_per_h = 0.05,
    accel_bias_sigma_ug = 200,
    gyro_bias_tau_s = 3600,
    accel_bias_tau_s = 3600,
  },
  ---Honeywell HG9900, navigation grade: the figures that the literature commonly uses for it.
  ---@type lunars.ImuModel
  hg9900 = {
    gyro_noise_deg_per_sqrt_h = 0.002,
    accel_noise_mps_per_sqrt_s = 2.4e-4,
    gyro_bias_sigma_deg_per_h = 0.0035,
    accel_bias_sigma_ug = 25,
    gyro_bias_tau_s = 3600,
    accel_bias_tau_s = 3600,
  },
}

return errors.strict(imu, "lunars.imu")
