local compiled = require("lunars.compiled")
local support = require("spec.support")

describe("a compiled module", function()
  it("is used only while its source is the same", function()
    local folder, path = support.folder({ ["sample.lua"] = 'return "first"' }), package.path
    package.path = folder .. "/?.lua;" .. path
    compiled.write(folder .. "/compiled", { "sample" })
    compiled.use(folder .. "/compiled")
    local search = table.remove(package.searchers, 2)
    local before = search("sample")
    support.write(folder .. "/sample.lua", 'return "other"')
    local after = search("sample")
    package.path = path
    assert.same({ "first" }, { before(), after })
  end)
end)
