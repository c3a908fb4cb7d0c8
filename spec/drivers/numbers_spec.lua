-- The quick paths for numbers, against the C library's strtod and printf, which Lua's own conversions call.
local core = require("lunars.core")
local lunars = require("lunars")
local support = require("spec.support")

local function digits(count)
  return (("0"):rep(count):gsub(".", function()
    return math.random(0, 9)
  end))
end

local function read(lines, kind)
  local records = {}
  for record in lunars.records(support.write(support.folder() .. "/log.csv", table.concat(lines)), kind) do
    records[#records + 1] = record
  end
  return records
end

describe("a number in a log", function()
  it("is read as strtod reads it, at every length and beside every tie", function()
    math.randomseed(11)
    local texts = { "-0.0", "9007199254740993.0", "0.99999999999999994448", "1.00000000000000011102", "12345678.9" }
    for i = 1, 6000 do
      local exponent = i % 5 == 0 and "e" .. math.random(-30, 8) or ""
      texts[#texts + 1] = ("%s%s.%s%s"):format(
        i % 2 == 0 and "-" or "",
        digits(i % 11),
        digits(math.random(1, 22)),
        exponent
      )
      texts[#texts + 1] = ("%.17g"):format((math.random() - 0.5) * 10 ^ math.random(-12, 12))
      -- Half way between two doubles, and a last digit to either side.
      texts[#texts + 1] = ("%d.%d"):format(math.random(1 << 52, (1 << 53) - 1), 499 + i % 3)
    end
    local lines = { "time_s,depth_m\n" }
    for i, text in ipairs(texts) do
      lines[i + 1] = ("%d.25,%s%s"):format(i, text, i % 7 == 0 and "\r\n" or "\n")
    end
    local records = read(lines, "depth")
    assert.equal(#texts, #records)
    for i, record in ipairs(records) do
      assert(record.depth_m == tonumber(texts[i]) and record.time_s == i + 0.25, texts[i])
    end
  end)

  it("is taken, or refused, on a bare line just as on a padded one", function()
    math.randomseed(12)
    local tail = ("9.5,1.5,0.5\n"):rep(5)
    for _ = 1, 300 do
      local line = ("1.5,-23.0625,0.125"):gsub(".", function(character)
        local place = math.random(14)
        return math.random() < 0.06 and ("0123456.,-+e:\255"):sub(place, place):rep(math.random(0, 2)) or character
      end)
      local function outcome(padding)
        local worked, records = pcall(read, { "time_s,depth_m,sigma_m\n0,0,1\n", padding, line, "\n", tail }, "depth")
        return worked and records or records:match("log%.csv.*")
      end
      assert.same(outcome(" "), outcome(""), line)
    end
  end)
end)

describe("a row of numbers", function()
  it("is written as printf writes each", function()
    math.randomseed(13)
    for decimals = 0, 15 do
      local path, columns, expected = support.folder() .. "/table.csv", {}, {}
      for i = 1, decimals == 6 and 37 or 5 do
        columns[i] = { index = i, style = "fixed", digits = decimals }
      end
      local writer = core.open_writer({ columns = columns }, path, "")
      for row = 1, 200 do
        local values, cells = {}, { row .. ".000" }
        for i in ipairs(columns) do
          local most = math.floor(10 ^ math.random(0, 15))
          local units = ({ math.random() * most, math.random(most) - 0.5, most - math.random() })[math.random(3)]
          values[i] = row % 9 == 0 and math.random(999) / 128 / 10 ^ (decimals > 9 and 3 or 0) or units / 10 ^ decimals
          values[i] = math.random() < 0.02 and 0 / 0 or values[i] * (math.random(2) * 2 - 3)
          local text = ("%." .. decimals .. "f"):format(values[i])
          cells[i + 1] = text:match("nan") and "" or text:match("^%-([0.]+)$") or text
        end
        writer:put(row, values)
        expected[row] = table.concat(cells, ",")
      end
      assert(writer:close())
      local row = 0
      for line in io.lines(path) do
        row = row + 1
        assert.equal(expected[row], line)
      end
      assert.equal(200, row)
    end
  end)
end)
