local sonar = require("lunars").sonar

local FREQUENCY, LOOKS = 1e5, 100

local function cramer_rao(coherence)
  return sonar.cramer_rao({ coherence = coherence, time_bandwidth = LOOKS, centre_frequency_hz = FREQUENCY })
end

-- The band is a share of the centre frequency, and the window is in carrier periods.
local function ziv_zakai(coherence, band, window)
  return sonar.ziv_zakai({
    coherence = coherence,
    time_bandwidth = LOOKS,
    centre_frequency_hz = FREQUENCY,
    bandwidth_hz = band * FREQUENCY,
    search_s = window / FREQUENCY,
  })
end

-- The exact error probability of the likelihood-ratio test, by inverting its characteristic function along the line
-- through the saddle point, frequency by frequency. It shares no approximation with the library.
local function error_probability(coherence, band, delay)
  local count, gains, curvature = 8 + math.ceil(6 * band * delay), {}, 0
  for i = 1, count do
    local frequency = 1 + band * ((i - 0.5) / count - 0.5)
    gains[i] = coherence ^ 2 / (1 - coherence ^ 2) * math.sin(math.pi * frequency * delay) ^ 2
    curvature = curvature + gains[i] / (1 + gains[i]) * LOOKS / count
  end
  local steps, sum = 16, 0
  local step = math.atan(4 / math.sqrt(curvature)) / steps
  for k = 1, steps do
    local stretch, product = 1 / math.cos((k - 0.5) * step) ^ 2, 1
    for i = 1, count do
      product = product * (1 + gains[i] * stretch)
    end
    sum = sum + product ^ (-LOOKS / count)
  end
  return sum * step / math.pi
end

-- Valleys are filled from the right, out of every lobe that has its centre in the window.
local function brute_force(coherence, band, window)
  local per_period, last_lobe = 200, math.ceil(window) - 1
  local sum, level = 0, 0
  for i = math.floor(window * per_period + 0.5), 1, -1 do
    local delay = (i - 0.5) / per_period
    local value = (window - delay) * error_probability(coherence, band, delay)
    if i % per_period == 0 then
      level = math.max(level, (window - i / per_period) * error_probability(coherence, band, i / per_period))
    end
    level = delay <= last_lobe and math.max(level, value) or level
    sum = sum + delay * math.max(level, value) / per_period
  end
  return math.sqrt(sum / window) / FREQUENCY
end

describe("the delay bounds", function()
  it("give the Cramer-Rao bound in its other textbook form", function()
    for _, coherence in ipairs({ 0.01, 0.5, 0.99 }) do
      local phase = math.sqrt((1 - coherence ^ 2) / (2 * LOOKS)) / coherence
      assert.near(1, cramer_rao(coherence) * 2 * math.pi * FREQUENCY / phase, 1e-12)
    end
    assert.equal(math.huge, cramer_rao(0))
    assert.equal(0, cramer_rao(1))
  end)

  it("agree with a brute-force Ziv-Zakai integral", function()
    for _, band in ipairs({ 0.05, 0.3 }) do
      for _, window in ipairs({ 0.4, 1, 2.5, 9 }) do
        for _, coherence in ipairs({ 0.02, 0.1, 0.2, 0.35, 0.5, 0.7 }) do
          local ratio = ziv_zakai(coherence, band, window) / brute_force(coherence, band, window)
          assert.near(1, ratio, window <= 1 and 0.01 or 0.08, ("%g %g %g"):format(band, window, coherence))
        end
      end
    end
  end)

  it("meet at high coherence, whatever the window", function()
    for _, window in ipairs({ 1, 30, 3000 }) do
      assert.near(1, ziv_zakai(0.999, 0.2, window) / cramer_rao(0.999), 0.01)
      assert.near(1, ziv_zakai(1 - 1e-12, 0.2, window) / cramer_rao(1 - 1e-12), 0.01)
    end
  end)

  it("level off at the window's own spread when there is only noise", function()
    for _, window in ipairs({ 0.3, 1, 1.5, 4.2, 1000 }) do
      for _, coherence in ipairs({ 0, 1e-300, 1e-5 }) do
        assert.near(1, ziv_zakai(coherence, 0.2, window) * FREQUENCY / (window / math.sqrt(12)), 1e-3)
      end
    end
  end)

  it("show the plateau where only the envelope tells the delay, unless slips are repaired", function()
    local band = 0.005
    for _, coherence in ipairs({ 0.6, 0.7, 0.8 }) do
      assert.near(1, ziv_zakai(coherence, band, 1000) / (cramer_rao(coherence) * math.sqrt(12) / band), 0.1)
      assert.is_true(ziv_zakai(coherence, band, 1) < 1.5 * cramer_rao(coherence))
    end
  end)

  it("fall as the coherence rises", function()
    for _, window in ipairs({ 1, 3, 200 }) do
      for percent = 1, 100 do
        assert.is_true(ziv_zakai(percent / 100, 0.2, window) < ziv_zakai((percent - 1) / 100, 0.2, window))
      end
    end
  end)

  it("refuse what is not a coherence or a band", function()
    assert.error_matches(function()
      cramer_rao(1.1)
    end, "coherence must be a number from 0 to 1")
    assert.error_matches(function()
      ziv_zakai(0.5, 2.5, 1)
    end, "at most twice")
  end)
end)
