local campaigns = require("spec.support.campaigns")
local files = require("lunars.files")
local lunars = require("lunars")
local support = require("spec.support")

local run = campaigns.run

---Lines that note each seed that is run in a file, and the seeds noted since the last look.
local function counter()
  local path = support.folder() .. "/seeds"
  local lines = ([[do local f <close> = io.open(%q, "a"); f:write(mission.seed, " ") end]]):format(path)
  return lines,
    function()
      local seeds = {}
      for seed in (support.read(path) or ""):gmatch("%d+") do
        seeds[#seeds + 1] = tonumber(seed)
      end
      os.remove(path)
      table.sort(seeds)
      return seeds
    end
end

describe("lunars montecarlo", function()
  it("gives one campaign.json for any number of jobs, and from shards", function()
    -- Neither a global nor Lua's own random numbers may carry over from run to run.
    local script = campaigns.script([[
      count = (count or 0) + 1
      mission:on_record(mission.sources[1], function(record)
        record.height_m = record.height_m + count * math.random()
      end)]])
    local words = { "--runs=7", "--seed=5", "--sweep", "fix=0,2" }
    local function with(out, ...)
      return run(script, out, "--no-report", ..., table.unpack(words))
    end
    local result, alone, found = with(support.folder(), "--jobs=1")
    assert.equal(0, result.code, result.err)
    assert.same({ 5, 7, "fix=2" }, { found.seed, found.variants[2].runs, found.variants[2].name })
    assert.equal(alone, (select(2, with(support.folder(), "--jobs=3"))))

    local first, second, merged = support.folder(), support.folder(), support.folder()
    assert.is_nil((select(2, with(first, "--shard=1/3"))))
    with(second, "--shard=3/3")
    result = support.lunars("merge", first, second, "--out", merged)
    assert.equal(1, result.code)
    support.contains(result.err, "5 of the campaign's runs are missing: run or finish --shard 2/3")
    with(second, "--shard=2/3")
    assert.equal(0, support.lunars("merge", second, first, first, "--out", merged).code)
    assert.equal(alone, support.read(merged .. "/campaign.json"))

    run(script, merged, "--runs=7", "--shard=1/3")
    support.contains(support.lunars("merge", first, merged).err, "this holds runs with other settings or variants")
    support.contains(support.lunars("merge", support.folder()).err, "this holds no campaign's runs")
  end)

  it("names variants, and sweeps each over lists as well as numbers", function()
    local words = { "--runs=2", "--set=fix=1", "--variant", "slow", "drift=0.01", "--variant", "drift=0.5", "fix=3" }
    local out = support.folder()
    local result, _, found =
      run(campaigns.script(), out, "--sweep=gnss.lever_arm_m={0,0,1},{0,0,2}", table.unpack(words))
    assert.equal("slow, gnss.lever_arm_m={0,0,2}", found.variants[2].name)
    assert.equal("drift=0.5 fix=3, gnss.lever_arm_m={0,0,1}", found.variants[3].name)
    assert.same({ drift = 0.5, fix = 3, ["gnss.lever_arm_m"] = { 0, 0, 2 } }, found.variants[4].set)
    support.contains(result.out, "RMS over the first's")
    support.contains(
      support.read(out .. "/report.html"),
      "--set=drift=0.01 --set=fix=1 &#39;--set=gnss.lever_arm_m={0,0,1}"
    )
  end)

  it("lists a run that fails, or whose process dies, with its seed; and keeps what it says as text", function()
    local script, out =
      campaigns.script([[
      mission.name = "<img src=x>"
      assert(mission.seed ~= 6, "no set-up")
      mission:every(5, function()
        assert(mission.seed ~= 2, "</script><b>\27[2J")
        local _ = mission.seed == 4 and os.exit(3)
        local _ = mission.seed == 5 and require("luv").kill(require("luv").os_getpid(), "sigkill")
      end)]]), support.folder()
    local result, _, found = run(script, out, "--runs=8", "--jobs=2")
    local failures = found.variants[1].failures
    assert.same({ 0, 4, 0.5 }, { result.code, found.variants[1].runs, found.variants[1].valid_share })
    assert.same({ 2, 4, 5, 6 }, { failures[1].seed, failures[2].seed, failures[3].seed, failures[4].seed })
    for i, text in ipairs({ "offset.lua:20", "exited with code 3", "killed by signal 9", "no set-up" }) do
      support.contains(failures[i].message, text)
    end
    support.contains(result.err, "4 of 8 runs failed")
    assert.is_nil(result.err:find("\27"))
    local page = support.read(out .. "/report.html")
    assert.is_nil(page:find("<img src=x", 1, true) or page:find("</script><b>", 1, true))
    support.contains(page, ("lunars run %s --seed=2"):format(script))
  end)

  it("fails when every run does", function()
    local result = run(campaigns.script('mission:every(5, function() error("no") end)'), support.folder(), "--runs=2")
    assert.equal(1, result.code)
    support.contains(result.err, "every run of offset failed")
  end)

  it("goes on after an interruption, a torn journal, or a wish for more runs", function()
    local note, seeds = counter()
    local flag = support.write(support.folder() .. "/flag", "")
    local stop = [[
      if mission.seed == 4 and os.remove(%q) then
        require("luv").kill(require("luv").os_getppid(), "sigint")
        require("luv").sleep(20000)
      end]]
    local script, out = campaigns.script(note .. stop:format(flag)), support.folder()
    local result, text = run(script, out, "--runs=6", "--jobs=1")
    assert.same({ 130 }, { result.code, text })
    support.contains(result.err, "the same command goes on from there")
    assert.same({ 1, 2, 3, 4 }, seeds())
    result, text = run(script, out, "--runs=6")
    -- The first seed is there for the check that nothing has changed, and for the bound.
    assert.same({ 0, { 1, 1, 4, 5, 6 } }, { result.code, seeds() })
    assert.equal(text, (select(2, run(script, support.folder(), "--runs=6"))))

    local journal = support.read(out .. "/runs.bin")
    for _, damaged in ipairs({ journal:sub(1, -500), journal:sub(1, -901) .. "?" .. journal:sub(-899) }) do
      support.write(out .. "/runs.bin", damaged)
      assert.equal(text, (select(2, run(script, out, "--runs=6"))))
    end
    seeds()
    assert.equal(8, select(3, run(script, out, "--runs=8")).variants[1].runs)
    assert.same({ 1, 7, 8 }, seeds())
  end)

  it("will not mix its runs with those of another script, other settings or other inputs", function()
    local input = support.write(support.folder() .. "/input.lua", "return 1")
    local more = ("mission:on_record(mission.sources[1], function(r) r.height_m = dofile(%q) end)"):format(input)
    local script, out = campaigns.script(more), support.folder()
    local _, text = run(script, out, "--runs=2")
    support.contains(run(script, out, "--runs=2", "--set=fix=1").err, "runs.bin: this holds runs with other settings")
    support.contains(run(campaigns.script(), out, "--runs=2").err, "another script")
    support.write(input, "return 2")
    local result, kept = run(script, out, "--runs=3")
    support.contains(result.err, "seed 1 no longer gives the run that is here")
    assert.same({ 1, text }, { result.code, kept })
    assert.equal(3, select(3, run(script, out, "--runs=3", "--restart")).runs)
    support.write(out .. "/runs.bin", "somebody else's")
    support.contains(run(script, out, "--restart").err, "this is not a campaign's journal")
    assert.equal("somebody else's", support.read(out .. "/runs.bin"))
  end)

  it("stops at once at a mistake, and leaves nothing in the way", function()
    local script, out = campaigns.script(), support.folder()
    local result = run(script, out, "--runs=100000", "--variant", "a", "--variant", "b", "fxi=1")
    support.contains(result.err, "variant b: --set fxi: the mission has nothing of that name; did you mean 'fix'?")
    assert.same({ 1, {} }, { result.code, files.list(out) })
    for words, message in pairs({
      [{ "--shard=0/2" }] = "--shard takes I/N",
      [{ "--sweep=fix" }] = "--sweep takes KEY=VALUE,VALUE",
      [{ "--runs=1.5" }] = "--runs takes a whole number",
      [{ "--variant", "a", "fix" }] = "--variant a: after the name come settings",
    }) do
      support.contains(run(script, out, table.unpack(words)).err, message)
    end
  end)
end)

describe("lunars.campaign", function()
  local out = support.folder()
  for message, case in pairs({
    ["two variants are called fix=1"] = { sweep = { fix = { 1, 1 } } },
    ["the sweep of fix must be a list"] = { sweep = { fix = 1 } },
    ["set must be a table of settings"] = { set = { fix = print } },
    ["there is no shard 3 of 2"] = { shard = { 3, 2 } },
    ["did you mean 'runs'?"] = { rnus = 3 },
    ["nothing is left after 21 s"] = { after_s = 21 },
    ["leaves the running to it"] = { more = "mission:run()" },
    ["a campaign needs a simulation"] = { more = "mission.simulation = nil" },
  }) do
    it("refuses with: " .. message, function()
      local chosen = support.merge(case, { out = out, jobs = 1 })
      chosen.more = nil
      support.contains(support.error_of(lunars.campaign, campaigns.script(case.more), chosen), message)
    end)
  end

  it("hands settings to its workers with every digit, and reports its progress", function()
    local more, shares = 'assert(mission:parameter("x", 0) == 0.1 + 0.2 and math.type(fix) == "float")', {}
    local found = lunars.campaign(campaigns.script(more), {
      out = support.folder(),
      runs = 3,
      set = { x = 0.1 + 0.2, fix = 2.0 },
      on_progress = function(share)
        shares[#shares + 1] = share
      end,
    })
    assert.same({ 3, { 0.25, 0.5, 0.75, 1 } }, { found.variants[1].runs, shares })
  end)
end)

describe("the Slurm file", function()
  it("gives each task of an array its shard", function()
    local script, out = campaigns.script(), support.folder()
    local task =
      "PATH=%s:$PATH SLURM_ARRAY_TASK_ID=%d SLURM_ARRAY_TASK_MAX=2 sh scripts/campaign.sbatch %s --runs 3 --out %s"
    for index = 1, 2 do
      assert.equal(
        0,
        support.shell(task:format(support.quote(support.command:match("^(.*)/")), index, script, out)).code
      )
    end
    support.contains(support.lunars("merge", out).out, "3, with seeds 1 to 3")
  end)
end)
