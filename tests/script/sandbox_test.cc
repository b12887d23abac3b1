#include "tests/script/engine_fixture.h"

namespace lull::script {
namespace {

using SandboxTest = EngineTest;

TEST_F(SandboxTest, OffersNoWayOut) {
  for (const std::string name :
       {"os", "io", "debug", "package", "require", "module", "dofile", "loadfile", "load",
        "loadstring", "print", "newproxy", "getfenv", "setfenv"}) {
    ExpectErrors({{"return " + name, "nonexistent global variable '" + name + "'"}});
  }
  ExpectErrors({
      {"string.dump(type)", "attempt to call field 'dump'"},
      {"(''):dump()", "attempt to call method 'dump'"},
      {"cjson.new()", "attempt to call field 'new'"},
      {"\x1bLuaQ", "bytecode is not allowed"},
      {"#!lua\n\x1bLuaQ", "unexpected symbol"},
  });
}

TEST_F(SandboxTest, KeepsSharedTablesReadOnly) {
  for (const std::string table :
       {"_G", "_G._G", "redis", "string", "table", "math", "coroutine", "cjson", "bit",
        "getmetatable('')", "getmetatable('').__index", "select(2, pairs(string))",
        "rawget(_G, 'math')", "select(2, next(getmetatable('')))"}) {
    for (const char* change : {"t.x = 1", "t.len = nil", "rawset(t, 'x', 1)", "setmetatable(t, {})",
                               "table.insert(t, 1)", "table.remove(t)", "table.sort(t)"}) {
      ExpectErrors({{"local t = " + table + " " + change, "Attempt to modify a readonly table"}});
    }
  }
  ExpectErrors({
      {"x = 1", "readonly table"},
      {"redis = nil", "readonly table"},
      {"coroutine.wrap(function() x = 1 end)()", "readonly table"},
      {"getmetatable(_G).__index = nil", "attempt to index a boolean"},
      {"setmetatable(cjson.null, {})", "table expected"},
  });
}

TEST_F(SandboxTest, LeavesNothingForTheNextScript) {
  ExpectReplies({
      {"KEYS.x = 1 setmetatable(ARGV, {}) return 1", ":1"},
      {"return KEYS.x or getmetatable(ARGV)", "$-1"},
      {"redis.setresp(3) return false", ":0"},
      {"return false", "$-1"},
      {"cjson.encode_number_precision(2) return cjson.encode(1.234)", "$3\r\n1.2"},
      {"return cjson.encode(1.234)", "$5\r\n1.234"},
      {"cjson.encode_sparse_array(true) return cjson.encode({[99]=1})", "$8\r\n{\"99\":1}"},
      {"return (pcall(cjson.encode, {[99]=1}))", "$-1"},
      {"collectgarbage('stop') collectgarbage('setpause', 1e6) collectgarbage() return 1", ":1"},
      {"for i = 1, 5e4 do local t = {} end return collectgarbage('count') < 1000", ":1"},
  });
  const auto draw_after_seed = [this] {
    Eval("math.randomseed(1)");
    return Eval("return math.random() .. math.random()");
  };
  EXPECT_NE(draw_after_seed(), draw_after_seed());
}

TEST_F(SandboxTest, ClosesKnownFlaws) {
  ExpectErrors({
      {"return unpack({}, -2^31, 2^31 - 1)", "too many results to unpack"},
      {"return unpack({}, 0, 2^31 - 1)", "too many results to unpack"},
      {"return ('a'):rep(3e5):find(('a?'):rep(3e5))", "pattern too complex"},
      {"table.insert({}, -2^31 + 1, 1)", "too many absent entries"},
      {"local function f() return f() + 1 end f()", "stack overflow"},
      {"local function f() ('x'):gsub('.', f) end f()", "C stack overflow"},
      {"local function f() coroutine.wrap(f)() end f()", "C stack overflow"},
      {"return " + std::string(1000, '('), "too many syntax levels"},
      {"cjson.decode_max_depth(1e9) cjson.decode(('['):rep(1e6))", "too many nested"},
      {"cjson.encode_max_depth(1e9) local t = {} t[1] = t cjson.encode(t)", "excessive nesting"},
  });
  std::string parameters;
  for (int i = 0; i < 190; ++i) parameters += "p" + std::to_string(i) + ", ";
  ExpectReplies({
      {"return bit.tohex(65535, -2^31)", "$8\r\n0000FFFF"},
      {"return select('#', unpack({}, 2^31 - 1, 2^31 - 1))", ":1"},
      {"return ({1})[-2^31]", "$-1"},
      // CVE-2014-5461, which Debian has patched.
      {"local function f(" + parameters + "...) return 1 end return coroutine.wrap(f)()", ":1"},
  });
}

// With the collector running often in the parser, as CVE-2025-49844 needs.
TEST_F(SandboxTest, KeepsTheChunksNameWhileCompiling) {
  for (int i = 0; i < 300; ++i) {
    ExpectErrors({{"'" + std::string(100 * i, 'x') + "' (", "): user_script:1: unexpected"}});
  }
}

}  // namespace
}  // namespace lull::script
