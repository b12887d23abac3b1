#include <thread>

#include "tests/script/engine_fixture.h"

namespace lull::script {
namespace {

using namespace std::chrono_literals;
using LimitsTest = EngineTest;

// A table whose text doubles with each level.
constexpr const char* kDoubling = "local t = {} for i = 1, 60 do t = {t, t} end ";

Limits WithHeap(size_t bytes) {
  Limits limits = Limits::For(64 << 20);
  limits.heap_size = bytes;
  return limits;
}

TEST_F(LimitsTest, StopsAScriptWhereverItIs) {
  Restart(20ms);
  max_reply_size_ = SIZE_MAX;
  const std::string backtrack = "local s, p = ('a'):rep(100), ('a*'):rep(20) .. 'b' ";
  const std::string spin = "local function spin() while true do end end ";
  const std::string long_string(4 * kMiB, '\0');
  arguments_ = {long_string};
  for (const std::string& source : std::vector<std::string>{
           "while true do end",
           "local function f() return f() end f()",
           backtrack + "s:find(p)",
           backtrack + "s:match(p)",
           backtrack + "s:gmatch(p)()",
           backtrack + "s:gfind(p)()",
           backtrack + "s:gsub(p, '')",
           "('('):rep(3e5):find('%b()')",
           "('a'):rep(1e5):gsub('', ('%0'):rep(1e5))",
           "while true do ARGV[1]:upper() end",
           "local s = ARGV[1] while s <= s do end",
           "local t = {} for i = 1, 1e4 do t[i] = ARGV[1] end table.sort(t)",
           spin + "while true do pcall(spin) end",
           spin + "return pcall(spin)",
           spin + "while true do xpcall(spin, spin) end",
           spin + "xpcall(error, spin)",
           spin + "while true do coroutine.resume(coroutine.create(spin)) end",
           spin + "coroutine.wrap(function() while true do xpcall(spin, spin) end end)()",
           kDoubling + std::string("cjson.encode(t)"),
           kDoubling + std::string("return t"),
       }) {
    const auto start = std::chrono::steady_clock::now();
    std::string reply = Eval(source);
    // A busy machine can take the time before the script starts.
    for (int tries = 0; tries < 10 && reply.ends_with("while compiling\r\n"); ++tries) {
      reply = Eval(source);
    }
    EXPECT_EQ(reply,
              "-ERR script ran past script-timeout (20 ms); the writes that it has made stand\r\n")
        << source;
    const auto time = std::chrono::steady_clock::now() - start;
    EXPECT_GE(time, 20ms) << source;
    EXPECT_LT(time, 10s) << source;
  }
  arguments_.clear();
  Eval(spin + "pcall(spin) redis.call('set')");
  EXPECT_EQ(host_.calls, 0);

  std::string slow_to_compile = "local a return a";
  for (int i = 0; i < 300'000; ++i) slow_to_compile += " and a";
  ExpectErrors({{slow_to_compile, "script-timeout (20 ms) while compiling"}});
}

#ifndef __SANITIZE_THREAD__  // which puts signals off
// The keys collide only once the table doubles for the last of them, which would take minutes.
TEST_F(LimitsTest, StopsInTheMiddleOfARehash) {
  Restart(300ms, WithHeap(48 * kMiB));
  for (int run = 0; run < 2; ++run) {
    const auto start = std::chrono::steady_clock::now();
    ExpectErrors(
        {{"local t = {} for i = 1, 2^18 + 1 do local n = i * (2^19 - 1) "
          "t[2^52 + n - (n - n % 2^32) / 2^32] = 1 end",
          "ran past script-timeout"}});
    EXPECT_LT(std::chrono::steady_clock::now() - start, 10s);
    EXPECT_LT(budget_.used(), kMiB);
    ExpectReplies({{"return 1", ":1"}});
  }
}
#endif

TEST_F(LimitsTest, StopsAtShutdown) {
  const Script* script = engine_->Load("while true do end", Origin::kEval, output_);
  const std::jthread stopper([this] {
    std::this_thread::sleep_for(10ms);
    engine_->Interrupt();
  });
  for (int run = 0; run < 2; ++run) {
    engine_->Run(*script, {{}, {}, dialect_, kMiB}, host_, output_);
    EXPECT_THAT(TakeOutput(), testing::StartsWith("-ERR script was stopped by the server's"));
  }
}

TEST_F(LimitsTest, BoundsTheHeapAndGivesItBack) {
  Restart(60s, WithHeap(2 * kMiB));
  const std::string too_much = "allowed memory (2097152 bytes); the writes that it has made stand";
  for (const Case& greedy : std::vector<Case>{
           {"local t = {} for i = 1, 1e9 do t[i] = {} end", too_much},
           {"local s = 'x' while true do s = s .. s end", too_much},
           {"return ('x'):rep(2^31 - 1)", too_much},
           {"local s, t = ('x'):rep(1e5), {} for i = 1, 1e3 do t[i] = s end table.concat(t)",
            too_much},
           {"cjson.decode('[' .. ('{},'):rep(1e5) .. '1]')", too_much},
           {kDoubling + std::string("cjson.encode(t)"), "not enough memory"},
           {"cjson.encode_sparse_array(false, 0) cjson.encode({[1e9]=1})", "not enough memory"},
           // Lua grows these stacks with no pcall of their own.
           {"local t, all = {('x'):rep(7000):byte(1, -1)}, {} "
            "for i = 1, 99 do all[i] = coroutine.create(function() coroutine.yield() end) end "
            "for i = 1, 99 do coroutine.resume(all[i], unpack(t)) end",
            too_much},
       }) {
    ExpectErrors({greedy});
    ExpectReplies({{"return (''):rep(2^31 - 1)", "$0\r\n"}});
    EXPECT_LT(budget_.used(), kMiB / 2) << greedy.source;
  }
}

TEST_F(LimitsTest, DoesNotCountGarbage) {
  Restart(60s, WithHeap(4 * kMiB));
  const std::string work =
      "local kept = {} for i = 1, 25e3 do kept[i] = {} end "
      "local s = ('x'):rep(2e5) for i = 1, 200 do local garbage = s .. i end return 1";
  ExpectReplies({{work, ":1"}, {"return coroutine.wrap(function() " + work + " end)()", ":1"}});
  EXPECT_LT(engine_->memory_used(), kMiB);
}

TEST_F(LimitsTest, ChargesTheBudget) {
  EXPECT_EQ(budget_.used(), 0);
  ExpectReplies({{"return 1", ":1"}});
  EXPECT_GE(budget_.used(), engine_->memory_used());
  EXPECT_GT(engine_->memory_used(), 0);
  engine_->Flush();
  EXPECT_EQ(budget_.used(), 0);

  // At each amount, some other allocation is the one that is refused.
  const std::string source = "local s = ('x'):rep(3e4) return {cjson.encode({s}), s, s, s}";
  for (size_t room = 0; room < kMiB / 2; room += 16 << 10) {
    budget_.Overdraw(kBudget - room);
    const std::string reply = Eval(source);
    budget_.Refund(kBudget - room);
    EXPECT_THAT(reply.substr(0, 100), testing::AnyOf(testing::StartsWith("-OOM buffer-memory"),
                                                     testing::HasSubstr("not enough memory"),
                                                     testing::StartsWith("*4\r\n")));
    engine_->Flush();
    EXPECT_EQ(budget_.used(), 0);
  }
  budget_.Overdraw(kBudget - kMiB);
  ExpectErrors({{"local t = {} for i = 1, 1e9 do t[i] = i end", "OOM buffer-memory is short"}});
  max_reply_size_ = kBudget;
  ExpectErrors({{"local s, t = ('x'):rep(1e3), {} for i = 1, 1e3 do t[i] = s end return t",
                 "short for the script's reply"}});
  budget_.Refund(kBudget - kMiB);
}

TEST_F(LimitsTest, BoundsScriptsAndReplies) {
  max_reply_size_ = 10'000;
  ExpectErrors({
      {"return {1, ('x'):rep(1e4)}", "reply exceeds maximum allowed size (10000 bytes)"},
      {kDoubling + std::string("return t"), "reply exceeds maximum allowed size"},
      {"local t = {} t[1] = t return t", "nesting (1000 tables)"},
      {"local t = {} t.map = {a=t} return t", "reply exceeds maximum allowed"},
      {std::string(4 * kMiB + 1, ' '), "script exceeds maximum allowed size (4194304 bytes)"},
  });
  EXPECT_EQ(Eval("local t = {} for i = 2, 1000 do t = {t} end return t").size(), 4000);
  EXPECT_LT(Eval("error(('x'):rep(1e6))").size(), kMaxErrorSize + 100);
}

}  // namespace
}  // namespace lull::script
