local files = require("lunars.files")
local support = require("spec.support")
local user = require("spec.install.user")
local version = require("lunars").version

describe("LuaRocks, with the checkout gone, installs a command that runs a starter", function()
  local rock, from_git, from_rock = "lunars-" .. version .. "-1", nil, nil

  -- Each rock is compiled from nothing, but with no optimisation.
  local function as_user(home, folder, commands)
    files.make_folder(home .. "/.luarocks")
    support.write(home .. "/.luarocks/config-5.4.lua", 'variables = { CFLAGS = "-O0" }\n')
    -- LuaRocks refuses --local to root.
    local setting = 'export HOME=%s USER=sailor MAKEFLAGS="-j$(nproc)"\n'
    return user.run(folder, setting:format(home) .. commands)
  end

  setup(function()
    from_git, from_rock = files.absolute(support.folder()), files.absolute(support.folder())
    local checkout = user.checkout(false)
    user.run(checkout, "git init -q && git add . && git -c user.name=Lunars -c user.email= commit -qm Everything")
    as_user(from_git, checkout, user.documented("With LuaRocks"))
    support.contains(support.read(("%s/build/%s.rockspec"):format(checkout, rock)), "[[git+file://" .. checkout .. "]]")
    user.run(from_rock, ("mv %s/build/%s.src.rock . && rm -rf %s"):format(checkout, rock, checkout))
  end)

  it("from a local git URL", function()
    user.starts(from_git .. "/.luarocks/bin/lunars", from_git .. "/.luarocks")
  end)

  it("from a packed rock, and removes it again", function()
    as_user(from_rock, from_rock, user.documented("With LuaRocks", 2))
    user.starts(from_rock .. "/.luarocks/bin/lunars", from_rock .. "/.luarocks")
    as_user(from_rock, from_rock, "luarocks --lua-version 5.4 --local remove lunars")
    assert.equal("", user.run(from_rock, "find .luarocks -path '*lunars*'"))
  end)
end)
