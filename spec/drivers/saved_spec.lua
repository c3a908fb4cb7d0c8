-- Tables as people and spreadsheets save them: the same records as the clean file, or a message with the cause.
local Kind = require("lunars.source.kinds")
local errors = require("lunars.errors")
local lunars = require("lunars")
local support = require("spec.support")

local folder = support.folder()

local function piped(command)
  return function(text)
    return support.shell(("LD_PRELOAD= %s < %s"):format(command, support.write(folder .. "/piped", text))).out
  end
end

local function each_line(change)
  return function(text)
    local number = 0
    return (text:gsub("[^\n]+", function(line)
      number = number + 1
      return (change(line, number))
    end))
  end
end

local function dated(format, heading)
  return each_line(function(line, number)
    if number == 1 then
      return line:gsub("^time_s", heading or "time_s")
    end
    return line:gsub("^(%d+)(%.?%d*)", function(whole, rest)
      return (os.date("!" .. format, tonumber(whole)):gsub("@", rest))
    end)
  end)
end

local function replace(...)
  local pairs = { ... }
  return function(text)
    for i = 1, #pairs, 2 do
      text = text:gsub(pairs[i], pairs[i + 1])
    end
    return text
  end
end

local WAYS = {
  ["a byte-order mark"] = replace("^", "\239\187\191"),
  ["UTF-16"] = piped("iconv -t UTF-16"),
  ["big-endian UTF-16 with no mark"] = piped("iconv -t UTF-16BE"),
  ["CRLF"] = replace("\n", "\r\n"),
  ["bare CR"] = replace("\n", "\r"),
  ["gzip"] = piped("gzip"),
  ["semicolons and decimal commas"] = replace(",", ";", "%.", ","),
  ["quoted decimal commas"] = replace("[^,\n]+", '"%0"', "%.", ","),
  ["spaces"] = replace(",", "   "),
  ["true minus signs"] = replace(",%-", ",−"),
  ["a header in capitals, with spaces"] = each_line(function(line, number)
    return number == 1 and line:upper():gsub("_", " "):gsub(",", " , ") or line
  end),
  ["title rows and empty rows"] = replace("^", "Dive 275, as logged\n\n", "\n", "\n,,\n"),
  ["a note of two lines in front"] = each_line(function(line, number)
    return (number == 1 and "note," or number % 2 == 0 and '"1,5 ""kn""\nor so",' or "caf\233,") .. line
  end),
  ["the time last"] = replace("([^,\n]*),([^\n]*)", "%2,%1"),
  ["ISO dates"] = dated("%Y-%m-%dT%H:%M:%S@Z"),
  ["dates with dots"] = dated("%d.%m.%Y %H:%M:%S@", "Timestamp"),
  ["American dates"] = dated("%m/%d/%Y %I:%M:%S@ %p"),
  ["a date and a time"] = dated("%d-%b-%y,%H:%M:%S@", "Date,Time"),
}
WAYS["tabs and CRLF in UTF-16, in gzip"] = function(text)
  return WAYS.gzip(WAYS["UTF-16"](replace(",", "\t", "\n", "\r\n")(text)))
end

local function read(text, kind, given)
  local records = {}
  for record in lunars.records(support.write(folder .. "/log.csv", text), kind or "depth", given) do
    records[#records + 1] = record
  end
  return records
end

describe("a table", function()
  for _, way in ipairs(errors.names(WAYS)) do
    it("of any kind is the same with " .. way, function()
      math.randomseed(4)
      for _, name in ipairs(errors.names(Kind.built_in)) do
        local lines = { "time_s," .. table.concat(Kind.built_in[name].fields, ",") }
        for row = 1, 4 do
          lines[row + 1] = ("%.3f"):format(1715947190 + 3.125 * row)
          for _ in ipairs(Kind.built_in[name].fields) do
            lines[row + 1] = ("%s,%.4f"):format(lines[row + 1], math.random() * 2 - 1)
          end
        end
        local clean = table.concat(lines, "\n") .. "\n"
        assert.equal(4, #read(clean, name))
        assert.same(read(clean, name), read(WAYS[way](clean), name))
      end
    end)
  end

  it("gives the same solution, with each of a dive's logs saved in another way", function()
    local mission, _, add = support.dive({
      start = { time_s = 1715947190 },
      simulate = { path = { lunars.path.leg({ duration_s = 30 }) } },
    })
    add("dvl", { beam_sigma_mps = 0.01 })
    add("pressure", { sigma_pa = 200 })
    add("lbl", { beacons = support.beacons(), travel_time_sigma_s = 1e-3 })
    local logs = support.logs(mission)
    local saved = support.edited(logs, {
      ["imu.csv"] = false,
      ["imu.csv.gz"] = WAYS.gzip(WAYS["semicolons and decimal commas"](support.read(logs .. "/imu.csv"))),
      ["dvl.csv"] = WAYS["tabs and CRLF in UTF-16, in gzip"](support.read(logs .. "/dvl.csv")),
      ["pressure.csv"] = WAYS["American dates"](support.read(logs .. "/pressure.csv")),
      ["lbl.csv"] = WAYS["a note of two lines in front"](support.read(logs .. "/lbl.csv")),
    })
    local clean, messy = select(2, support.replay(logs)), select(2, support.replay(saved))
    support.same_file(clean .. "/solution.csv", messy .. "/solution.csv")
  end)

  it("takes an option where it is ambiguous, and words for no reading", function()
    assert.equal(1717545600, read("time_s,depth_m\n5/6/24,1\n", "depth", { date_order = "day_first" })[1].time_s)
    assert.equal(
      1714955400,
      read("time_s,depth_m\n5/6/2024 12:30 AM,1\n", nil, { date_order = "month_first" })[1].time_s
    )
    assert.equal(1.234, read("time_s\tdepth_m\n1\t1,234\n", "depth", { decimal_mark = "," })[1].depth_m)
    for _, word in ipairs({ "NA", "n/a", "#N/A", "null", "None", "NaN" }) do
      assert.same({ { time_s = 1 } }, read("time_s,depth_m\n1," .. word .. "\n"))
    end
  end)

  local long = "time_s,depth_m\n" .. ("1,2\n"):rep(2000)
  for message, text in pairs({
    ["until date_order says"] = "time_s,depth_m\n5/6/2024 12:00,1\n",
    [':3: time_s is "6/17/2024", which is not a date in the same order'] = "time_s,depth_m\n17/6/2024,1\n6/17/2024,1\n",
    ['log.csv:2: is the comma in "1,234" a decimal mark?'] = "time_s\tdepth_m\n1\t1,234\n",
    ["decimal point and no thousands marks"] = 'time_s,depth_m\n1.5,"1,234"\n',
    ["decimal comma and no thousands marks"] = "time_s;depth_m\n1,5;1.234\n",
    ['log.csv:3: time_s is "#DIV/0!"'] = "time_s,depth_m\n1,2\n#DIV/0!,3\n",
    ['log.csv:2: time_s is "########"'] = "time_s,depth_m\n########,3\n",
    ['log.csv:4: depth_m is "x"'] = 'time_s,depth_m,note\n1,2,"a\nb"\n2,x,c\n',
    ["a spreadsheet's days"] = "time_s,depth_m\n45429.50000,1\n45429.50001,1\n45429.50002,1\n",
    ["is it time_ms"] = "time_s,depth_m\n1715947190000,1\n",
    ["'Time' must end in its unit"] = "Time,depth_m\n1,2\n",
    ["save it as CSV"] = "PK\3\4....",
    ["the gzip file is cut short"] = WAYS.gzip(long):sub(1, -12),
    ["the gzip file is damaged"] = WAYS.gzip(long):sub(1, -9) .. "12345678",
    ["does not go on so"] = WAYS["UTF-16"](long) .. "\0\220\0\220",
  }) do
    it("is refused with: " .. message, function()
      support.contains(support.error_of(read, text), message)
    end)
  end

  it("is read, or refused by its name, whatever has befallen it", function()
    math.randomseed(9)
    local clean, ways, refused = "time_s,depth_m,sigma_m\n1715947190.5,10.25,0.5\n1715947191.5,-10.5,0.5\n", {}, 0
    for i, way in ipairs(errors.names(WAYS)) do
      ways[i] = WAYS[way](clean)
    end
    for _ = 1, 1500 do
      local text = ways[math.random(#ways)]
      for _ = 1, math.random(3) do
        local at, other = math.random(#text), math.random(#text)
        local piece = math.random(2) == 1 and text:sub(other, other + 3) or string.char(math.random(0, 255))
        text = text:sub(1, at - 1) .. piece .. text:sub(at + math.random(0, 2))
      end
      local worked, problem = pcall(read, text)
      assert(worked or problem:find(folder .. "/log.csv", 1, true) == 1, problem)
      refused = refused + (worked and 0 or 1)
    end
    support.between(300, refused, 1400)
  end)
end)
