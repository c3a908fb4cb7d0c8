-- A map file, opened through GDAL and placed on the Earth as its options say.
local errors = require("lunars.errors")
local files = require("lunars.files")
local xyz = require("lunars.map.xyz")

local TEXT = { xyz = true, txt = true, csv = true, dat = true, tsv = true }
local RAW = { ENVI = true, EHdr = true }

---The metres in each unit of length that files declare.
local LENGTHS = {}
for names, metres in pairs({
  ["m metre meter"] = 1,
  ["km kilometre kilometer"] = 1e3,
  ["dm decimetre decimeter"] = 0.1,
  ["cm centimetre centimeter"] = 0.01,
  ["mm millimetre millimeter"] = 1e-3,
  ["ft foot feet internationalfoot internationalfeet"] = 0.3048,
  ["ftus usft footus ussurveyfoot ussurveyfeet"] = 1200 / 3937,
  ["fathom fm"] = 1.8288,
}) do
  for name in names:gmatch("%S+") do
    LENGTHS[name], LENGTHS[name .. "s"] = metres, #name > 2 and metres or nil
  end
end

---GDAL's own reader of such text fills missing points with zeros, and refuses uneven rows.
---@param path string
---@param variable string?
---@return userdata? raster, string? problem
local function open(path, variable)
  local gdal = require("lunars.gdal")
  local raster, problem = gdal.open(path)
  local ending = (path:match("%.(%w+)$") or ""):lower()
  if raster and raster:describe().driver == "XYZ" or not raster and TEXT[ending] then
    return gdal.lattice(xyz.read(path, variable))
  end
  return raster, problem
end

---@param raster userdata
---@param path string
---@param variable string?
---@return userdata? raster, string? problem
local function choose_variable(raster, path, variable)
  local about, by_name = raster:describe(), {}
  for _, entry in ipairs(about.subdatasets) do
    local address = entry:match("^SUBDATASET_%d+_NAME=(.*)$")
    by_name[address and address:match("([^:/]*)$") or 1] = address
  end
  local only = #about.subdatasets == 0 and (about.bands[1] or {}).variable
  if variable and only and only ~= variable then
    errors.at(path, "the file has no variable '%s', only '%s'", variable, only)
  elseif not variable and #about.bands > 0 or variable and #about.subdatasets == 0 then
    return raster
  elseif not by_name[variable or ""] then
    errors.at(path, "the file holds several grids: give variable, one of %s", table.concat(errors.names(by_name), ", "))
  end
  return require("lunars.gdal").open(by_name[variable])
end

---GDAL reads zeros past the end of a file of bare numbers.
---@param about table
---@param path string
local function check_length(about, path)
  local start, needed = files.read(path, 3) or "", 0
  for _, band in ipairs(about.bands) do
    needed = needed + band.bytes * about.columns * about.rows
  end
  for _, entry in ipairs(about.subdatasets) do
    local sides, bits = entry:match("_DESC=%[([%dx]+)%].*%((%d+)%-bit")
    local bytes = (bits or 0) / 8
    for side in (sides or ""):gmatch("%d+") do
      bytes = bytes * side
    end
    needed = needed + bytes
  end
  if (start == "CDF" or RAW[about.driver] and not start:match("^\31\139")) and files.size(path) < needed then
    errors.at(path, "the file is cut short: it has %d bytes, and its values need %d", files.size(path), needed)
  end
end

---The factor to metres upward, and the unit that the values then have. The options outrank the file.
---@param raster userdata
---@param band table
---@param chosen table
---@return number factor, string? unit
local function find_scale(raster, band, chosen)
  local metres, down = raster:vertical(chosen.crs)
  metres = LENGTHS[(band.unit or ""):lower():gsub("[^%a%d/]", "")] or band.unit == "" and metres
  down = chosen.positive == "down" or not chosen.positive and (down or (band.positive or ""):lower() == "down")
  local unit = not chosen.scale and (metres and "m" or band.unit ~= "" and band.unit)
  return (chosen.scale or metres or 1) * (down and -1 or 1), unit or nil
end

---@param path string
---@param chosen table checked options
---@return userdata raster, table about
return function(path, chosen)
  -- The path is made absolute so that GDAL cannot take it for an address.
  local raster, problem = open(files.absolute(path), chosen.variable)
  if raster then
    check_length(raster:describe(), path)
    raster, problem = choose_variable(raster, path, chosen.variable)
  end
  local bands = (raster or errors.at(path, "%s", problem)):describe().bands
  if not chosen.band and bands[1] and bands[1].is_colour then
    errors.at(path, "this is a picture, not a grid of values; if one of its bands holds them, give band")
  end
  local band, sigma_band = chosen.band or 1, chosen.uncertainty_band
  for i, other in ipairs(sigma_band == nil and not chosen.sigma and bands or {}) do
    sigma_band = i ~= band and other.name:lower() == "uncertainty" and i or sigma_band
  end
  local scale, unit = find_scale(raster, bands[band] or {}, chosen)
  local placed, reason = raster:place({
    crs = chosen.crs,
    bounds = chosen.bounds,
    band = band,
    sigma_band = sigma_band or 0,
    nodata = chosen.nodata,
    scale = scale,
    offset = chosen.datum_offset_m,
    egm96 = chosen.vertical_datum == "egm96",
  })
  local about = (placed or errors.at(path, "%s", reason)):describe()
  about.unit, about.sigma_band = unit, sigma_band or nil
  about.driver = about.driver == "MEM" and "xyz text" or about.driver
  return raster, about
end
