#include <lua.hpp>
#include <memory>
#include <sstream>

#include "tests/script/engine_fixture.h"

namespace lull::script {
namespace {

using PatternsTest = EngineTest;

// Gives a line for each of many random subjects and patterns, well formed or not.
constexpr const char* kTrials = R"lua(
  local state = 1
  local function draw(n) state = state * 16807 % 2147483647 return state % n + 1 end
  local function join(pieces, most)
    local text = ''
    for i = 2, draw(most + 1) do text = text .. pieces[draw(#pieces)] end
    return text
  end
  local letters = {'a', 'a', 'a', 'b', 'b', 'B', '1', ' ', '(', ')', ']', '-', '^', '\0', '\200'}
  local items = {'a', 'a', 'b', '.', '.', '*', '*', '+', '-', '?', '(', ')', '()', '(a*)', '(.)',
    '^', '$', '%', '[', ']', '[^', '[ab]', '[^a]', '[a-c]', '[%d-]', '[]]', '[a-]', '%a', '%A', '%d',
    '%l', '%u', '%s', '%S', '%w', '%p', '%c', '%x', '%z', '%(', '%b()', '%baa', '%b', '%f[%w]',
    '%f[%z]', '%f', '%0', '%1', '%2', '\0', '\200'}
  local templates = {'x', '%0', '%1', '%2', '%%', '%', '%y'}
  local function all(s, p)
    local found = {}
    for a, b in string.gmatch(s, p) do found[#found + 1] = a .. '/' .. tostring(b) end
    return unpack(found)
  end
  local lines = {}
  for trial = 1, 5000 do
    local s, p, start = join(letters, 10), join(items, 5), draw(16) - 6
    local line = {s, p}
    local function note(...)
      for i = 1, select('#', ...) do line[#line + 1] = tostring((select(i, ...))) end
    end
    note(pcall(string.find, s, p))
    note(pcall(string.find, s, p, start, draw(2) == 1))
    note(pcall(string.match, s, p, start))
    note(pcall(all, s, p))
    note(pcall(string.gsub, s, p, join(templates, 3)))
    note(pcall(string.gsub, s, p, {a = 'A', b = false, B = {}, 7}, draw(4) - 1))
    note(pcall(string.gsub, s, p, function(a, b) return b end))
    lines[trial] = table.concat(line, '|')
  end
  return table.concat(lines, '\n')
)lua";

TEST_F(PatternsTest, MatchAsLuasOwnDo) {
  const std::unique_ptr<lua_State, decltype(&lua_close)> stock(luaL_newstate(), lua_close);
  luaL_openlibs(stock.get());
  const std::string_view trials = kTrials;
  ASSERT_EQ(luaL_loadbuffer(stock.get(), trials.data(), trials.size(), "@user_script"), 0);
  ASSERT_EQ(lua_pcall(stock.get(), 0, 1, 0), 0) << lua_tostring(stock.get(), -1);
  std::istringstream expected(
      std::string(lua_tostring(stock.get(), -1), lua_objlen(stock.get(), -1)) + "\r\n");

  max_reply_size_ = 8 * kMiB;
  std::istringstream actual(Eval(trials));
  std::string line;
  std::getline(actual, line);
  ASSERT_THAT(line, testing::StartsWith("$"));
  for (std::string expected_line; std::getline(expected, expected_line);) {
    std::getline(actual, line);
    ASSERT_EQ(line, expected_line);
  }
}

}  // namespace
}  // namespace lull::script
