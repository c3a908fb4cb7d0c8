-- End to end: an operator's changes to a running mission, and its replay.
local live = require("spec.support.live")
local support = require("spec.support")
local uv = require("luv")

local function sigma(rig)
  return tonumber((rig:ask("run:solution().sigma_n_m")))
end

describe("a live mission", function()
  it("is inspected, retuned and given an aid from the console", function()
    local rig <close> = live.rig({ ["ins:aid(aid.dvl"] = "-- ins:aid(aid.dvl" })
    rig:start()
    assert.equal("700", ("%o"):format(uv.fs_stat(rig.out .. "/console").mode & 511))
    assert.equal("600", ("%o"):format(uv.fs_stat(rig.out .. "/console/socket").mode & 511))
    rig:play(20)
    local status = support.lunars("console", rig.out, "-e", "status()").out
    assert.matches("Position +50%.34%d+, %-4%.13%d+, sigma %d", status)
    assert.matches("imu +serial:%S+ +up +[%d.]+ Hz +[%d.]+ s", status)
    assert.matches("gnss +%d+%% +%d+ of %d+", status)

    local before = sigma(rig)
    rig:ask("aids.gnss:disable()")
    rig:play(35)
    assert.is_true(sigma(rig) > 3 * before)
    assert.matches("gnss +off", (rig:ask("status()")))
    assert.equal("Added.", (rig:ask("navigator:aid(lunars.aid.dvl { source = sources.dvl, beam_sigma_mps = 0.01 })")))
    assert.matches(
      "gnss +off",
      live.await(function()
        return rig:ask("status()"):match(".*dvl +%- +0 of 0")
      end, "the new aid")
    )
    rig:ask("aids.gnss:enable() aids.gnss:tune { gate = 6 }")

    for code, complaint in pairs({
      ["aids.gnns:disable()"] = "gnss",
      ["while true do end"] = "endless loop",
      ["aids.gnss:tune { gate = -1 }"] = "gate",
      ["navigator:aid(lunars.aid.dvl { name = 'a', source = sources.gnss })"] = "dvl",
      ["run:close()"] = "cannot be stepped",
      ["1 +"] = "console:1",
    }) do
      local result = support.lunars("console", rig.out, "-e", code)
      assert.equal(1, result.code, code)
      support.contains(result.err, complaint)
    end
    support.contains(support.lunars("run", rig.script, "--out", rig.out).err, "running there already")
    rig:play(55)
    support.below(sigma(rig), 1.5 * before)
    local summary, folder = rig:stop()
    assert.is_true(summary.counts.aids.dvl.outcomes.used > 30)
    live.is_sound(folder, 55)
    live.replays(folder)
    local notes = support.lunars("decode", folder .. "/recording.rec", "--kind", "note").out
    support.contains(notes, "aids.gnss:disable()")
    support.contains(support.lunars("console", rig.out, "-e", "1").err, "no mission is running")
  end)

  it("keeps its filter through a reload, and refuses a broken edit", function()
    local rig <close> = live.rig()
    local process = rig:start()
    rig:play(30)
    for complaint, edits in pairs({
      ["boat.lua:"] = { ["-- more"] = "ins:aid(" },
      ["did you mean"] = { ["heading_sigma_deg"] = "heading_sigam_deg" },
      ["endless loop"] = { ["-- more"] = "while true do end" },
      ["is never run"] = { ["return mission"] = "" },
      ["must return its mission"] = { ["return mission"] = "mission:run()" },
      ["it has no dvl records"] = { ['format = "pd0"'] = 'format = "pd6"' },
      ["rate_hz is above"] = { ["-- more"] = 'mission:output { to = "udp:9", rate_hz = 100 }' },
    }) do
      rig:edit(edits)
      local text, worked = rig:ask("reload()")
      assert.is_false(worked, complaint)
      support.contains(text, "the mission goes on as it was")
      support.contains(text, complaint)
    end
    rig:play(40)
    live.pause(0.1)
    local state = "local s = run:solution() return s.lat_deg, s.sigma_n_m, s.states.dvl_scale, s.sigma_heading_deg"
    local before = rig:ask(state)
    rig:edit({ ["sigma_m = { 1, 1, 2 }"] = "sigma_m = { 1.1, 1.1, 2 }", ["-- more"] = "mission:warn('edited')" })
    process.handle:kill("sighup")
    process:says("the script was reloaded")
    rig:play(40.5)
    local after = rig:ask(state):gmatch("%S+")
    for value in before:gmatch("%S+") do
      assert.near(tonumber(value), tonumber(after()), math.abs(value) * 0.05 + 1e-3)
    end
    rig:play(55)
    rig:ask("stop()")
    assert.equal(0, process:wait())
    local summary, folder = rig:stop()
    support.contains(summary.warnings, "edited")
    local rows = live.is_sound(folder, 55)
    for i = 2, #rows do
      support.between(0.05, rows[i].time_s - rows[i - 1].time_s, 0.25, "a step of the solution")
    end
    os.remove(rig.script)
    live.replays(folder)
  end)

  it("is smoothed afterwards from its recording, and not while it runs", function()
    local rig <close> = live.rig({ ["report = false"] = "report = false, smooth = true" })
    support.contains(support.lunars("run", rig.script, "--out", rig.out, "--smooth").err, "smoothed afterwards")
    rig:start()
    rig:play(30)
    local _, folder = rig:stop()
    local words = { "--replay", folder .. "/recording.rec", "--smooth", "--truth", live.boat().truth }
    local summary, out = support.run(rig.script, table.unpack(words))
    local smoothed = require("lunars").compare(out .. "/smoothed.csv", live.boat().truth)
    support.below(smoothed.horizontal_rms_m, summary.accuracy.horizontal_rms_m)
    local result = support.lunars("run", rig.script, "--out", folder, table.unpack(words))
    support.contains(result.err, "would be overwritten")
  end)

  it("sets a damaged checkpoint aside, and starts afresh", function()
    local rig <close> = live.rig()
    uv.fs_mkdir(rig.out, tonumber("755", 8))
    support.write(rig.out .. "/checkpoint.json", '{"format": "lunars-checkpoint", "ver')
    rig:start():says("the checkpoint is not used, since it is damaged; it is kept as")
    rig:play(10)
    live.is_sound(select(2, rig:stop()), 10)
  end)
end)
