local lunars = require("lunars")
local support = require("spec.support")

local matrix, rotation = lunars.matrix, lunars.rotation

local function same(a, b, tolerance)
  support.below((matrix(a) - b):norm(), tolerance or 1e-11, "the difference")
end

local function random(normal, rows, columns)
  local entries = matrix.zeros(rows, columns)
  for i = 1, #entries do
    entries[i] = normal()
  end
  return entries
end

describe("matrices", function()
  it("do arithmetic with each other, with lists and with numbers", function()
    local a = matrix({ { 1, 2 }, { 3, 4 } })
    assert.same({ 5, 11 }, (a * { 1, 2 }):to_table())
    assert.same({ { 1.5, 3 }, { 4.5, 6 } }, (2 * a - a / 2):to_table())
    assert.is_true(-a + a == matrix.zeros(2))
    assert.same({ { 1, 3 }, { 2, 4 } }, a:transpose():to_table())
    assert.same({ 0, 0, 1 }, matrix({ 1, 0, 0 }):cross({ 0, 1, 0 }):to_table())
    assert.equal("{{1, 2},\n {3, 4}}", tostring(a))
    assert.equal(3, a:get(2, 1))
  end)

  it("factorise, and the factors give them back", function()
    local normal = support.normal(1)
    for n = 1, 12 do
      local a, b, tall = random(normal, n, n), random(normal, n, 2), random(normal, n + 3, n)
      local positive = a * a:transpose() + matrix.identity(n)
      same(a * a:solve(b), b, 1e-9)
      same(positive * positive:inverse(), matrix.identity(n))
      same(positive:cholesky() * positive:cholesky():transpose(), positive)
      local values, vectors = positive:eigen()
      same(vectors * matrix.diagonal(values) * vectors:transpose(), positive)
      for _, shape in ipairs({ tall, tall:transpose() }) do
        local u, singular, v = shape:svd()
        same(u * matrix.diagonal(singular) * v:transpose(), shape)
      end
      local wanted = random(normal, n + 3, 1)
      same(tall:transpose() * (tall * tall:solve(wanted) - wanted), matrix.zeros(n, 1))
      same(a:expm() * (-a):expm(), matrix.identity(n), 1e-9)
    end
  end)

  it("give an oscillator's exponential and eigenvalues", function()
    local F = matrix({ { 0, 1 }, { -9, 0 } })
    same((F * 7):expm(), { { math.cos(21), math.sin(21) / 3 }, { -3 * math.sin(21), math.cos(21) } })
    local real, _, imaginary = F:eigen()
    same(real, { 0, 0 })
    same(imaginary, { 3, -3 })
  end)

  it("discretise as the closed forms do, however stiff", function()
    local transition, noise = matrix.discretise({ { 0, 1 }, { 0, 0 } }, { { 0, 0 }, { 0, 2 } }, 3)
    same(transition, { { 1, 3 }, { 0, 1 } })
    same(noise, { { 18, 9 }, { 9, 6 } })
    transition, noise = matrix.discretise(-1000, 2000, 10)
    same(transition, 0)
    same(noise, 1)
  end)

  it("refuse what cannot be done, at the caller's line", function()
    for message, action in pairs({
      ["cannot multiply a 2 by 1 and a 2 by 1"] = function()
        local _ = matrix({ 1, 2 }) * { 1, 2 }
      end,
      ["singular"] = function()
        matrix({ { 1, 2 }, { 2, 4 } }):solve({ 1, 1 })
      end,
      ["not positive definite"] = function()
        matrix({ { 1, 2 }, { 2, 1 } }):cholesky()
      end,
      ["row 2 of the matrix must have 2"] = function()
        matrix({ { 1, 2 }, { 3 } })
      end,
      ["NaN"] = function()
        matrix({ 0 / 0 }):svd()
      end,
    }) do
      support.contains(support.error_of(action), message)
      assert.matches("matrix_spec.lua:%d+", support.error_of(action))
    end
  end)
end)

describe("rotations", function()
  it("turn forward to east at heading 90, and nose up at positive pitch", function()
    same(rotation.from_euler_deg(0, 0, 90) * { 1, 0, 0 }, { 0, 1, 0 })
    same(rotation.from_euler_deg(0, 90, 0) * { 1, 0, 0 }, { 0, 0, -1 })
    same(rotation.from_euler_deg(90, 0, 0) * { 0, 1, 0 }, { 0, 0, 1 })
  end)

  it("go to every form and back, half turns and straight up included", function()
    local normal = support.normal(2)
    local special = {
      rotation.from_vector({ math.pi, 0, 0 }),
      rotation.from_euler_deg(30, 90, 70),
      rotation.from_vector({ 0, 0, 0 }),
    }
    for i = 1, 200 do
      local a, b =
        special[i] or rotation.from_vector(random(normal, 3, 1) * 2), rotation.from_vector(random(normal, 3, 1))
      local x, y, z = table.unpack(a:vector():to_table())
      same(matrix({ { 0, -z, y }, { z, 0, -x }, { -y, x, 0 } }):expm(), a:matrix())
      same(rotation.from_euler_deg(a:euler_deg()):matrix(), a:matrix())
      same(rotation.from_quaternion(a:quaternion()):matrix(), a:matrix())
      same(rotation.from_matrix(a:matrix()):matrix(), a:matrix())
      same((a * b:inverse()):matrix(), a:matrix() * b:matrix():transpose())
      same((a ^ 0.5 * a ^ 0.5):matrix(), a:matrix())
    end
    support.contains(support.error_of(rotation.from_matrix, matrix.diagonal({ 1, 1, -1 })), "mirrors")
  end)
end)

describe("the bare Kalman filter", function()
  it("averages a constant, and gates", function()
    local filter <close> = lunars.kalman({ x = 0, P = 1e12 })
    for _, z in ipairs({ 1, 2, 3, 6 }) do
      filter:update({ z = z, H = 1, R = 4 })
    end
    local refused = filter:update({ z = 3 + 10 * math.sqrt(5), H = 1, R = 4, gate = 5 })
    local x, P = filter:estimate()
    assert.is_false(refused.used)
    assert.near(10, refused.ratio, 1e-9)
    assert.near(3, x[1], 1e-9)
    assert.near(1, P[1], 1e-9)
  end)

  it("takes a nonlinear measurement through `predicted`", function()
    local filter <close> = lunars.kalman({ x = { 3, 4 }, P = { 1, 1 } })
    filter:update({ z = 5.5, predicted = 5, H = { 0.6, 0.8 }, R = 1 })
    same(filter:estimate(), { 3.15, 4.2 })
  end)

  it("names a matrix of the wrong shape or kind", function()
    local filter <close> = lunars.kalman({ x = { 0, 0 }, P = { 1, 1 } })
    support.contains(support.error_of(filter.predict, filter, { F = 1 }), "F must be 2 by 2, not 1 by 1")
    support.contains(
      support.error_of(filter.update, filter, { z = 1, H = { 1, 0 }, R = -1 }),
      "R must be symmetric and positive"
    )
    support.contains(support.error_of(filter.smooth, filter), "smooth = true")
  end)
end)
