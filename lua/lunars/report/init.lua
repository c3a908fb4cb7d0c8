-- report.html: one file that opens offline.
local charts = require("lunars.report.charts")
local files = require("lunars.files")
local fusion = require("lunars.report.fusion")
local json = require("lunars.json")
local maps = require("lunars.report.maps")
local overview = require("lunars.report.overview")

local report = {}

local HERE = debug.getinfo(1, "S").source:match("^@(.*)/[^/]*$")
local JAVASCRIPT = os.getenv("LUNARS_JAVASCRIPT") or "/usr/share/javascript"
local STYLES =
  { JAVASCRIPT .. "/dygraphs/dygraph.min.css", JAVASCRIPT .. "/leaflet/leaflet.css", HERE .. "/report.css" }
local SCRIPTS =
  { JAVASCRIPT .. "/dygraphs/dygraph.min.js", JAVASCRIPT .. "/leaflet/leaflet.min.js", HERE .. "/report.js" }

local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

---@param text string
---@return string
local function escaped(text)
  return (json.valid_text(text):gsub("[&<>\"']", ENTITIES))
end

---@param tag string with any attributes
---@param text string
---@return string
local function element(tag, text)
  return ("<%s>%s</%s>\n"):format(tag, escaped(text), tag:match("^%w+"))
end

---@param rows string[][]
---@param class string "facts" has its headings down the side; others have them on top
---@return string
local function table_of(rows, class)
  local html = { ('<div class="scroll"><table class="%s">'):format(class) }
  for r, row in ipairs(rows) do
    html[#html + 1] = "<tr>"
    for c, cell in ipairs(row) do
      html[#html + 1] = element((class == "facts" and c or r) == 1 and "th" or "td", cell)
    end
    html[#html + 1] = "</tr>"
  end
  return table.concat(html) .. "</table></div>\n"
end

---@param items string[]
---@param class string
---@return string
local function list_of(items, class)
  local html = {}
  for i, item in ipairs(items) do
    html[i] = element("li", item)
  end
  return #items > 0 and ('<ul class="%s">\n%s</ul>\n'):format(class, table.concat(html)) or ""
end

---@param lanes lunars.Lane[]
---@param duration_s number
---@return string
local function timeline_of(lanes, duration_s)
  local html = { '<div class="timeline">' }
  for _, lane in ipairs(lanes) do
    html[#html + 1] = element("span", lane.label) .. '<div class="lane">'
    for _, span in ipairs(lane.spans) do
      local tag = 'i class="%s" style="left:%.2f%%;width:%.2f%%" title="%s"'
      html[#html + 1] =
        element(tag:format(span.class, 100 * span.from, 100 * (span.to - span.from), escaped(span.text)), "")
    end
    html[#html + 1] = "</div>"
  end
  html[#html + 1] = '<span></span><div class="ticks">'
  for i = 0, 4 do
    html[#html + 1] = element("span", ("%.0f s"):format(duration_s * i / 4))
  end
  return table.concat(html) .. "</div></div>\n"
end

---@param paths string[]
---@param tag string
---@return string
local function inline(paths, tag)
  local html = {}
  for i, path in ipairs(paths) do
    local text = (files.read(path) or ""):gsub("[#@] sourceMappingURL=[^\n*]*", ""):gsub("url%(images/[^)]*%)", "none")
    html[i] = ("<%s>\n%s\n</%s>\n"):format(tag, text:gsub("</" .. tag, "<\\/" .. tag), tag)
  end
  return table.concat(html)
end

---A warning, if the charts cannot be drawn.
---@return string?
function report.missing_libraries()
  for _, path in ipairs(SCRIPTS) do
    if not files.kind(path) then
      return (
        "The report has no charts, because %s is missing: install "
        .. "libjs-dygraphs and libjs-leaflet, or set LUNARS_JAVASCRIPT."
      ):format(path)
    end
  end
  return nil
end

---@param run lunars.Run
---@param summary lunars.Summary
---@param traces table
---@return {title: string, about: string, table: string[][]?, charts: lunars.Chart[]}[]
local function list_sections(run, summary, traces)
  local start_s, innovations = summary.start_s, {}
  for i, built in ipairs(run.options.bound and {} or run.plan.aids) do
    for _, chart in ipairs(charts.innovations(built, traces[i], start_s)) do
      innovations[#innovations + 1] = chart
    end
  end
  return {
    maps.section(run, summary),
    {
      title = "Errors against the truth",
      about = "Solution less truth. An honest solution stays inside its two-sigma lines about 95% of the time.",
      charts = charts.errors(traces, start_s),
    },
    {
      title = run.options.bound and "Cramér-Rao bound" or "Stated uncertainty",
      about = run.options.bound and "No estimator can do better than this, with these sensors on this track."
        or "One sigma, as the filter sees it. It is only as good as the noise figures it was given.",
      charts = charts.sigmas(traces, start_s),
    },
    {
      title = "Aids",
      about = "An innovation is a measurement less its prediction. Over its sigma it "
        .. "should scatter about zero with an RMS near 1. Long series are sampled; "
        .. "rejections are sampled apart, and those off the scale are drawn at its edge.",
      table = #run.plan.aids > 0 and overview.aids(run, summary) or nil,
      charts = innovations,
    },
    {
      title = "Estimated sensor errors and other states",
      about = "Each with a band of two sigmas.",
      table = #run.plan.blocks > 0 and overview.states(run, summary) or nil,
      charts = charts.states(run.plan.blocks, traces.states, start_s),
    },
    { title = "Motion", about = "The solution itself.", charts = charts.motion(traces.solution, start_s) },
  }
end

---@param run lunars.Run
---@param summary lunars.Summary
---@param traces table
---@return string html
function report.render(run, summary, traces)
  local solved = #traces.solution[1] > 0
  local points = summary.accuracy and summary.accuracy.points + summary.accuracy.outside
  local data =
    { track = solved and charts.track(traces, points) or nil, duration = summary.end_s - summary.start_s, charts = {} }
  data.maps = solved and maps.pictures(run, data.track) or nil
  local html = {
    '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n',
    '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">\n',
    element("title", summary.name .. " - Lunars"),
    inline(STYLES, "style"),
    "</head>\n<body>\n",
    element("h1", summary.name),
    table_of(overview.facts(run, summary), "facts"),
    element("h2", "What looks wrong"),
    #summary.warnings == 0 and element('p class="clear"', "Nothing that Lunars checks for.")
      or list_of(summary.warnings, "warnings"),
    list_of(summary.notes, "notes"),
    element("h2", "Track"),
    '<p class="about" id="track-key"></p>\n<div id="track"></div>\n',
  }
  local sections, general = fusion.sections(run, summary), list_sections(run, summary, traces)
  for _, section in ipairs(table.move(general, 1, #general, #sections + 1, sections)) do
    if #section.charts > 0 or section.table or section.lanes then
      html[#html + 1] = element("h2", section.title) .. element('p class="about"', section.about)
      html[#html + 1] = section.lanes and timeline_of(section.lanes, data.duration) or ""
      html[#html + 1] = (section.table and table_of(section.table, "figures") or "") .. '<div class="charts">\n'
      for _, chart in ipairs(section.charts) do
        data.charts[#data.charts + 1] = chart
        html[#html + 1] = "<figure>" .. element("figcaption", chart.title) .. "</figure>\n"
      end
      html[#html + 1] = "</div>\n"
    end
  end
  local footer = "Lunars %s. Times are seconds after %.3f s on the mission's clock. "
    .. "Drag across a chart to zoom them all; double-click to go back."
  html[#html + 1] = element("footer", footer:format(summary.version, summary.start_s))
  html[#html + 1] = ('<script type="application/json" id="data">%s</script>\n'):format(
    (json.encode(data):gsub("<", "\\u003c"))
  )
  return table.concat(html) .. inline(SCRIPTS, "script") .. "</body>\n</html>\n"
end

return report
