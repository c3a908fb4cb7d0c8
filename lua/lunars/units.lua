-- A name ends in its unit. Options, columns and predictions may use any unit of the same kind.
local units = {}

local DEGREE, G = math.pi / 180, 9.80665

---Each kind of quantity by its SI ending (nanotesla for magnetism), with the SI value of every ending it may have.
local KINDS = {
  m = { m = 1, mm = 1e-3, cm = 1e-2, km = 1e3, ft = 0.3048 },
  s = { s = 1, ms = 1e-3, us = 1e-6, ns = 1e-9, min = 60, h = 3600 },
  hz = { hz = 1, khz = 1e3 },
  rad = { rad = 1, deg = DEGREE, mrad = 1e-3, arcmin = DEGREE / 60, arcsec = DEGREE / 3600 },
  mps = { mps = 1, mmps = 1e-3, cmps = 1e-2, kmph = 1 / 3.6, knots = 1852 / 3600 },
  radps = { radps = 1, degps = DEGREE, deg_per_s = DEGREE, deg_per_h = DEGREE / 3600 },
  mps2 = { mps2 = 1, g = G, mg = G / 1e3, ug = G / 1e6, mgal = 1e-5, ftps2 = 0.3048 },
  nt = { nt = 1, ut = 1e3 },
  pa = { pa = 1, hpa = 100, kpa = 1e3, mbar = 100, dbar = 1e4, bar = 1e5, psi = 6894.757293168361 },
}

-- Noise densities: a walk per root time, which for angles and velocities is a rate per root hertz.
for _, kind in ipairs({ "m", "rad", "mps", "radps", "mps2", "nt", "pa" }) do
  local walks = {}
  for ending, value in pairs(KINDS[kind]) do
    walks[ending .. "_per_sqrt_s"], walks[ending .. "_per_sqrt_h"] = value, value / 60
  end
  for ending, value in pairs(KINDS[({ rad = "radps", mps = "mps2" })[kind]] or {}) do
    walks[ending .. "_per_sqrt_hz"] = value
  end
  KINDS[kind .. "_per_sqrt_s"] = walks
end

local KIND_OF = {}
for kind, endings in pairs(KINDS) do
  for ending in pairs(endings) do
    KIND_OF[ending] = kind
  end
end

---Splits a name into what it is and its unit.
---@param name string
---@return string base, string? ending, number si_value
function units.split(name)
  for at in name:gmatch("()_") do
    local base, ending = name:sub(1, at - 1), name:sub(at + 1)
    if KIND_OF[ending] and not base:match("_per$") and not base:match("_per_sqrt$") then
      return base, ending, KINDS[KIND_OF[ending]][ending]
    end
  end
  return name, nil, 1
end

local spelt = {}

---Every spelling of a name, with the factor that brings a value so spelt to the name's own unit.
---@param name string
---@return table<string, number> not to be changed
function units.spellings(name)
  if spelt[name] then
    return spelt[name]
  end
  local base, ending, own = units.split(name)
  local spellings = { [name] = 1 }
  for other, value in pairs(KINDS[KIND_OF[ending]] or {}) do
    spellings[base .. "_" .. other] = value / own
  end
  if name:match("scale$") or name:match("scale_sigma$") then
    spellings[name .. "_ppm"], spellings[name .. "_percent"] = 1e-6, 1e-2
  end
  spelt[name] = spellings
  return spellings
end

---A full turn in the unit of a name, if that is an angle.
---@param name string
---@return number?
function units.turn(name)
  local _, ending, value = units.split(name)
  return KIND_OF[ending] == "rad" and 2 * math.pi / value or nil
end

---The name that people read: radians become degrees. Also gives the factor to it.
---@param name string
---@return string, number
function units.shown(name)
  local base, ending = units.split(name)
  if ending == "rad" then
    return base .. "_deg", 1 / DEGREE
  end
  return name, 1
end

return units
