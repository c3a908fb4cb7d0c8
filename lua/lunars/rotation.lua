-- Rotations. One takes body axes to outer ones: `a * b` is b, then a; `a * vector` turns a vector;
-- and `a ^ share` is that share of the turn.
local core = require("lunars.core")
local errors = require("lunars.errors")

---@class lunars.Rotation
---@operator mul(lunars.Rotation): lunars.Rotation
---@operator mul(lunars.MatrixLike): lunars.Matrix
---@operator pow(number): lunars.Rotation
---@field euler_deg fun(self): number, number, number roll, pitch and heading
---@field vector fun(self): lunars.Matrix the axis times the angle in radians
---@field quaternion fun(self): number, number, number, number w, x, y, z
---@field matrix fun(self): lunars.Matrix
---@field inverse fun(self): lunars.Rotation

return errors.strict({
  ---Rz(heading) Ry(pitch) Rx(roll).
  ---@type fun(roll: number, pitch: number, heading: number): lunars.Rotation
  from_euler_deg = core.rotation.from_euler_deg,
  ---A turn about this vector, by its length.
  ---@type fun(turn_rad: lunars.MatrixLike): lunars.Rotation
  from_vector = core.rotation.from_vector,
  ---From a quaternion, scalar first.
  ---@type fun(w: number, x: number, y: number, z: number): lunars.Rotation
  from_quaternion = core.rotation.from_quaternion,
  ---From a direction cosine matrix.
  ---@type fun(matrix: lunars.MatrixLike): lunars.Rotation
  from_matrix = core.rotation.from_matrix,
}, "lunars.rotation")
