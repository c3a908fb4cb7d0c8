-- A map file, opened through GDAL and placed on the Earth as its options say.
local errors = require("lunars.errors")
local files = require("lunars.files")
local xyz = require("lunars.map.xyz")

local TEXT = { xyz = true, txt = true, csv = true, dat = true, tsv = true }
local FEET = { ft = 0.3048, foot = 0.3048, feet = 0.3048, ["us survey foot"] = 1200 / 3937, ftus = 1200 / 3937 }

---GDAL's own reader of such text fills missing points with zeros, and refuses uneven rows.
---@param path string
---@return userdata? raster, string? problem
local function open(path)
  local gdal = require("lunars.gdal")
  local raster, problem = gdal.open(path)
  local ending = (path:match("%.(%w+)$") or ""):lower()
  if raster and raster:describe().driver == "XYZ" or not raster and TEXT[ending] then
    return gdal.lattice(xyz.read(path))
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
  if not variable and #about.bands > 0 or variable and #about.subdatasets == 0 then
    return raster
  elseif not by_name[variable or ""] then
    errors.at(path, "the file holds several grids: give variable, one of %s", table.concat(errors.names(by_name), ", "))
  end
  return require("lunars.gdal").open(by_name[variable])
end

---@param path string
---@param chosen table checked options
---@return userdata raster, table about
return function(path, chosen)
  -- The path is made absolute so that GDAL cannot take it for an address.
  local raster, problem = open(files.absolute(path))
  if raster then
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
  local unit = bands[band] and bands[band].unit or ""
  local feet = not chosen.scale and FEET[unit:lower()]
  local placed, reason = raster:place({
    crs = chosen.crs,
    bounds = chosen.bounds,
    band = band,
    sigma_band = sigma_band or 0,
    nodata = chosen.nodata,
    scale = (chosen.scale or feet or 1) * (chosen.positive == "down" and -1 or 1),
    offset = chosen.datum_offset_m,
    egm96 = chosen.vertical_datum == "egm96",
  })
  local about = (placed or errors.at(path, "%s", reason)):describe()
  about.unit, about.sigma_band = feet and "m" or not chosen.scale and unit ~= "" and unit or nil, sigma_band or nil
  about.driver = about.driver == "MEM" and "xyz text" or about.driver
  return raster, about
end
