// The replies are those of Redis 7.0.

#include "server/log/setup.h"
#include "tests/script/engine_fixture.h"

namespace lull::script {
namespace {

using MeaningTest = EngineTest;

std::string OnLine(int line, const std::string& error) {
  return error + " script: SHA, on @user_script:" + std::to_string(line) + ".";
}

TEST_F(MeaningTest, TurnsResultsIntoReplies) {
  keys_ = {"k1", "k2"};
  arguments_ = {"a"};
  ExpectReplies({
      {"return {KEYS[2], ARGV[1], #KEYS}", "*3\r\n$2\r\nk2\r\n$1\r\na\r\n:2"},
      {"return", "$-1"},
      {"return type", "$-1"},
      {"return {true, false, 3.9, -3.9, {}, nil, 4}", "*5\r\n:1\r\n$-1\r\n:3\r\n:-3\r\n*0"},
      {"return 1e30", ":-9223372036854775808"},
      {R"(return {{err='x\r\n'}, {ok='a\r\nb\0c'}})", "*2\r\n-x\r\n+a  b"},
      {"return {double=3.1}", "$18\r\n3.1000000000000001"},
      {R"(return {big_number='12\n3'})", "$4\r\n12 3"},
      {"return {verbatim_string={format='txt', string='x'}}", "$1\r\nx"},
      {"return {{map={a=1}}, {set={b=1}}}", "*2\r\n*2\r\n$1\r\na\r\n:1\r\n*1\r\n$1\r\nb"},
      {"return setmetatable({}, {__index=function() return 'x' end})", "*0"},
      {"redis.setresp(3) return {true, false}", "*2\r\n:1\r\n:0"},
      {"return string.rep('x', 100000)", "$100000\r\n" + std::string(100000, 'x')},
  });
  dialect_ = Dialect::kResp3;
  ExpectReplies({
      {"return {true, false}", "*2\r\n:1\r\n_"},
      {"redis.setresp(3) return {true, false}", "*2\r\n#t\r\n#f"},
      {"return {{double=1/0}, {double=1e20}, {double=3}}", "*3\r\n,inf\r\n,1e+20\r\n,3"},
      {"return {verbatim_string={format='a', string='x'}}", "=5\r\na  :x"},
      {"return {verbatim_string={format='markdown', string='x'}}", "=5\r\nmar:x"},
  });
}

TEST_F(MeaningTest, PassesCommandsAndTheirReplies) {
  ExpectReplies({
      {"return redis.call('n', 1, 0.1, 1e15, 1e17)",
       "$46\r\nn 1 0.10000000000000001 1000000000000000 1e+17"},
      {"return #redis.call('n', string.rep('a', 100):byte(1, -1))", ":301"},
      {R"(return redis.call('raw', '$-1\r\n') == false)", ":1"},
      {R"(return redis.call('raw', '*-1\r\n') == false)", ":1"},
      {R"(return redis.call('raw', '_\r\n') == nil)", ":1"},
      {R"(return redis.call('raw', '+OK\r\n').ok)", "$2\r\nOK"},
      {R"(return redis.pcall('raw', '-MY x\r\n').err)", "$4\r\nMY x"},
  });
  EXPECT_EQ(host_.last_dialect, Dialect::kResp2);
  ExpectErrors({{R"(redis.call('raw', '$5\r\nab\r\n'))", "malformed"}});

  dialect_ = Dialect::kResp3;
  for (const std::string reply :
       {"*3\r\n:-7\r\n$2\r\n\r\n\r\n*1\r\n-ERR x\r\n", "%1\r\n$1\r\na\r\n~1\r\n:1\r\n", ",1.5\r\n",
        ",-inf\r\n", "(123\r\n", "=5\r\ntxt:a\r\n", "#t\r\n", "#f\r\n", "_\r\n"}) {
    arguments_ = {reply};
    EXPECT_EQ(Eval("redis.setresp(3) return redis.call('raw', ARGV[1])"), reply);
  }
  EXPECT_EQ(host_.last_dialect, Dialect::kResp3);
}

TEST_F(MeaningTest, WordsErrorsAsRedisDoes) {
  ExpectReplies({
      {"\nerror('a\\r\\nb')", OnLine(2, "-ERR user_script:2: a  b")},
      {"error({err='MY x'})", OnLine(1, "-MY x")},
      {"error({})", OnLine(1, "-ERR unknown error")},
      {"error()", OnLine(1, "-ERR nil")},
      {"error(true)", OnLine(1, "-ERR true")},
      {"\n\nreturn redis.call('raw', '-MY x\\r\\n')", OnLine(3, "-MY x")},
      {"redis.call()",
       OnLine(1, "-ERR Please specify at least one argument for this redis lib call")},
      {"return redis.pcall('get', {})",
       "-ERR Lua redis lib command arguments must be strings or integers"},
      {R"(return {pcall(redis.call, 'raw', '-MY x\r\n')})", "*2\r\n$-1\r\n$4\r\nMY x"},
      {"return type(select(2, pcall(error, {})))", "$5\r\ntable"},
      {"return select(2, xpcall(redis.call, type))", "$5\r\ntable"},
      {"redis.setresp(4)", OnLine(1, "-ERR RESP version must be 2 or 3.")},
      {"redis.log(9, 'x')", OnLine(1, "-ERR Invalid debug level.")},
      {"string.rep()", OnLine(1,
                              "-ERR user_script:1: bad argument #1 to 'rep' (string expected, "
                              "got no value)")},
      {"return (",
       "-ERR Error compiling script (new function): user_script:1: unexpected symbol near '<eof>'"},
  });
}

TEST_F(MeaningTest, HasRedisLibraries) {
  ExpectReplies({
      {"return redis.error_reply('x')", "-ERR x"},
      {R"(return redis.error_reply('-MY x y\r\n'))", "-MY x y"},
      {"return redis.status_reply('x')", "+x"},
      {"return redis.status_reply()", "-ERR wrong number or type of arguments"},
      {"return redis.sha1hex('')", "$40\r\nda39a3ee5e6b4b0d3255bfef95601890afd80709"},
      {"redis.set_repl(redis.REPL_ALL) return redis.replicate_commands()", ":1"},
      {"return {redis.REDIS_VERSION, redis.REDIS_VERSION_NUM}", "*2\r\n$6\r\n7.0.15\r\n:458767"},
      {"math.randomseed(7) return {math.random(1e6), math.random(5, 1e6)}",
       "*2\r\n:266445\r\n:682037"},
      {"return cjson.encode(cjson.decode('[1,{\"a\":null}]'))", "$14\r\n[1,{\"a\":null}]"},
      {"return bit.tohex(bit.bxor(255, 1), -4)", "$4\r\n00FE"},
      {"local t = {3, 1} table.insert(t, 1, 2) table.sort(t) table.remove(t, 1) return {unpack(t)}",
       "*2\r\n:2\r\n:3"},
      {"return coroutine.wrap(function(a) coroutine.yield(a + 1) end)(1)", ":2"},
      {"local n = 0 for _ in pairs(bit) do n = n + 1 end return n", ":12"},
      {"return rawget(_G, 'redis') == redis", ":1"},
  });
  ExpectErrors({{"return cmsgpack.pack(1)", "'cmsgpack' library is not available"}});
}

TEST_F(MeaningTest, ReadsTheShebang) {
  ExpectReplies({
      {"#!lua flags=\nreturn 1", ":1"},
      {"#!lua \"flags=no-writes\"  flags=allow-oom,no-cluster\nerror('x')",
       OnLine(2, "-ERR user_script:2: x")},
      {"#!lua", "-ERR Invalid script shebang"},
      {"#!js\n", "-ERR Unexpected engine in script shebang: #!js"},
      {"#!lua flags=no-writes,x\n", "-ERR Unexpected flag in script shebang: x"},
      {"#!lua a=b\n", "-ERR Unknown lua shebang option: a=b"},
      {"#!lua \"a\n", "-ERR Invalid engine in script shebang"},
  });
  EXPECT_TRUE(engine_->Load("#!lua flags=no-writes\n", Origin::kEval, output_)->shebang.no_writes);
  EXPECT_FALSE(engine_->Load("#!lua\n", Origin::kEval, output_)->shebang.no_writes);
}

TEST_F(MeaningTest, LogsAFewLinesAsText) {
  StartLogging(LogFormat::kText);
  testing::internal::CaptureStderr();
  Eval(R"(for i = 1, 100 do redis.log(redis.LOG_WARNING, '{}\n', i) end)");
  const std::string log = testing::internal::GetCapturedStderr();
  EXPECT_THAT(log, testing::HasSubstr("script: {}\\x0a 10\n"));
  EXPECT_THAT(log, testing::Not(testing::HasSubstr("x0a 100\n")));
}

}  // namespace
}  // namespace lull::script
