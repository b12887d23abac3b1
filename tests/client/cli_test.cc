#include <gmock/gmock.h>

#include <algorithm>
#include <boost/json/parse.hpp>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/support/reserved_port.h"
#include "tests/support/run_program.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;
using test::Transcript;
using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::FieldsAre;
using ::testing::HasSubstr;
using ::testing::MatchesRegex;
using Words = std::vector<std::string>;

Words CommandLine(const std::string& address, Words words) {
  words.insert(words.begin(), {test::BuiltProgram("lull-cli"), "--server", address});
  return words;
}

Transcript Printed(std::string out) { return {.out = std::move(out)}; }

auto Complained(int exit_code, const std::string& about) {
  return FieldsAre(exit_code, "", AllOf(MatchesRegex("lull-cli: [ -~]+\n"), HasSubstr(about)));
}

class Cli : public ::testing::TestWithParam<std::string> {
 protected:
  Transcript Lull(const Words& words, std::string_view input = {}) {
    return test::RecordedProgram(CommandLine(server_.address(), words), input).Wait();
  }

  boost::json::value Json(Words words) {
    words.emplace_back("--json");
    return boost::json::parse(Lull(words).out);
  }

  test::ServerProcess server_{{.engine = GetParam()}};
};
LULL_TEST_ON_EACH_ENGINE(Cli);

TEST_P(Cli, WinsFillsAndReleasesLeases) {
  const auto token = [&] {
    return std::string(Json({"get", "k", "--lease", "1h"}).at("lease_token").as_string());
  };
  EXPECT_THAT(Lull({"get", "k", "--lease", "1h"}),
              Complained(1, "not found; lease won, with token"));
  EXPECT_THAT(Lull({"get", "k", "--lease", "1h"}), Complained(1, "another caller is refilling"));
  EXPECT_EQ(Lull({"release", "k", token()}), Printed(""));
  EXPECT_THAT(Lull({"release", "k", "1"}), Complained(1, "no such lease"));
  EXPECT_EQ(Lull({"set", "k", "v", "--if-version", token()}), Printed(""));

  EXPECT_EQ(Lull({"invalidate", "k"}), Printed(""));
  EXPECT_THAT(Lull({"get", "k"}), FieldsAre(0, "v", HasSubstr("is stale")));
  const std::string version(Json({"get", "k"}).at("version").as_string());
  EXPECT_THAT(Lull({"get", "k", "--known-version", version}), Complained(1, "not modified"));
  EXPECT_THAT(Lull({"get", "k", "--refresh", "1s"}), Complained(2, "--lease"));
}

TEST_P(Cli, ShowsHotKeysAndChangesAsText) {
  Client client(server_.address(), {.timeout = kPatience});
  const std::string key = "a\x1b\n";
  EXPECT_TRUE(Eventually([&] {
    return client.Get(key).ok() && Lull({"top"}).out.ends_with("100.0%   0  a\\x1b\\x0a\n");
  }));
  EXPECT_TRUE(Eventually([&] {
    const boost::json::value keys = client.Get(key).ok() ? Json({"top"}).at("keys") : nullptr;
    return !keys.as_array().empty() && keys.at(0).at("key").as_string() == key;
  }));

  test::RecordedProgram watch(
      CommandLine(server_.address(), {"watch", "a", "--limit", "3", "--timeout", "2m"}));
  ASSERT_TRUE(Eventually([&] { return watch.OutputSoFar() == "ready\n"; }));
  ASSERT_THAT(client.BatchSet({{"b", ""}, {key, ""}}), Succeeded());
  EXPECT_EQ(Lull({"del-prefix", "a"}), Printed("1\n"));
  EXPECT_EQ(watch.Wait(), Printed("ready\nkey a\\x1b\\x0a\nkey a\\x1b\\x0a\nprefix a\n"));
  EXPECT_THAT(Lull({"del-prefix", ""}), Complained(3, "prefix is empty"));
}

TEST_P(Cli, TellsAHitFromAMissFromAnError) {
  EXPECT_EQ(Lull({"set", "k", "v"}), Printed(""));
  EXPECT_EQ(Lull({"get", "k"}), Printed("v"));
  EXPECT_THAT(Lull({"incr", "k"}), Complained(3, "FAILED_PRECONDITION"));
  EXPECT_EQ(Lull({"del", "k"}), Printed(""));
  EXPECT_THAT(Lull({"get", "k"}), Complained(1, "key 'k' not found"));
  EXPECT_THAT(Lull({"del", "k"}), Complained(1, "not found"));
  EXPECT_THAT(Lull({"touch", "k", "1h"}), Complained(1, "not found"));
  EXPECT_EQ(Lull({"get", "k", "--json"}), (Transcript{1, "{\"found\":false}\n", ""}));
}

TEST_P(Cli, TakesAnyWordAsAKeyOrValue) {
  for (const char* word : {"stats", "[a,b]", "-5", "--json", "a b", "-", "++"}) {
    EXPECT_EQ(Lull({"set", "--", word, word}), Printed(""));
    EXPECT_EQ(Lull({"get", "--", word}), Printed(word));
  }
  EXPECT_EQ(Lull({"set", "empty", ""}, "not this"), Printed(""));
  EXPECT_EQ(Lull({"get", "empty"}), Printed(""));
}

TEST_P(Cli, KeepsBytesExactFromInputAndFiles) {
  std::string bytes;
  for (int i = 0; i < 200'000; ++i) bytes += static_cast<char>(i);
  EXPECT_EQ(Lull({"set", "piped"}, bytes), Printed(""));
  EXPECT_EQ(Lull({"get", "piped"}), Printed(bytes));

  const std::string path = ::testing::TempDir() + "lull-cli-" + std::to_string(getpid());
  std::ofstream(path, std::ios::binary) << bytes;
  EXPECT_EQ(Lull({"set", "filed", "--file", path}), Printed(""));
  std::filesystem::remove(path);
  EXPECT_EQ(Lull({"get", "filed"}), Printed(bytes));
  EXPECT_THAT(Lull({"set", "filed", "--file", path}), Complained(2, "No such file"));
  EXPECT_THAT(Lull({"set", "filed", "--file", ::testing::TempDir()}), Complained(2, "directory"));
}

TEST_P(Cli, EscapesOnATerminal) {
  const auto on_terminal = [&](const Words& words) {
    return test::RunOnTerminal(CommandLine(server_.address(), words));
  };
  ASSERT_EQ(Lull({"set", "k\x1b", "\x1b[2J\n"}), Printed(""));
  EXPECT_EQ(on_terminal({"get", "k\x1b"}), Printed("\\x1b[2J\\x0a\r\n"));
  EXPECT_EQ(on_terminal({"scan"}), Printed("k\\x1b\r\n"));
  EXPECT_THAT(on_terminal({"set", "k"}), FieldsAre(2, HasSubstr("needs a value"), ""));
}

TEST_P(Cli, KeepsBytesAndVersionsExactInJson) {
  const auto set = Json({"set", "text", "é\"\x7f\xc2\x9b", "--ttl", "1h", "--flags", "010"});
  const auto text = Json({"get", "text"});
  EXPECT_EQ(text.at("value"), "é\"\x7f\xc2\x9b");
  EXPECT_EQ(text.at("version").as_string(), set.at("version").as_string());
  EXPECT_EQ(text.at("flags"), 10);
  EXPECT_GT(text.at("ttl_ms").as_int64(), 3'000'000);
  EXPECT_THAT(Lull({"--json", "get", "text"}).out, HasSubstr(R"(é\"\u007f\u009b)"));

  ASSERT_EQ(Lull({"set", "\xff"}, "\0\xfe\xff"sv), Printed(""));
  EXPECT_EQ(Json({"get", "\xff"}).at("value_base64"), "AP7/");
  EXPECT_EQ(Json({"scan", "\xff"}).at("key_base64"), "/w==");
}

TEST_P(Cli, AppliesConditions) {
  EXPECT_THAT(Lull({"set", "k", "1", "--if-present"}), Complained(1, "not found"));
  const std::string version(Json({"set", "k", "2", "--if-absent"}).at("version").as_string());
  EXPECT_THAT(Lull({"set", "k", "3", "--if-absent"}), Complained(1, "version " + version));
  EXPECT_EQ(Lull({"set", "k", "4", "--if-version", version}), Printed(""));
  EXPECT_THAT(Lull({"del", "k", "--if-version", version}), Complained(1, "exists"));
  EXPECT_EQ(Lull({"get", "k"}), Printed("4"));
}

TEST_P(Cli, CountsAndTouches) {
  EXPECT_EQ(Lull({"incr", "n", "--ttl", "1h"}), Printed("1\n"));
  EXPECT_EQ(Lull({"incr", "n", "-5"}), Printed("-4\n"));
  EXPECT_EQ(Lull({"set", "n", "0", "--keep-ttl"}), Printed(""));
  EXPECT_NE(Json({"get", "n"}).at("ttl_ms"), 0);
  EXPECT_EQ(Lull({"touch", "n", "0"}), Printed(""));
  EXPECT_EQ(Json({"get", "n"}).at("ttl_ms"), 0);
}

TEST_P(Cli, ScansCountsAndFlushes) {
  std::vector<BatchSetItem> items = {{.key = "other"}};
  for (int i = 0; i < 2500; ++i) items.push_back({.key = "p:" + std::to_string(i)});
  ASSERT_THAT(Client(server_.address(), {.timeout = kPatience}).BatchSet(items), Succeeded());

  EXPECT_EQ(std::ranges::count(Lull({"scan", "p:"}).out, '\n'), 2500);
  EXPECT_EQ(std::ranges::count(Lull({"scan", "--limit", "1200"}).out, '\n'), 1200);
  EXPECT_EQ(Lull({"scan", "o", "--null"}), Printed("other\0"s));
  EXPECT_THAT(Lull({"stats"}).out, ContainsRegex("\nmemory.limit_bytes +67108864\n"));
  EXPECT_EQ(Json({"stats"}).at("items"), 2501);
  EXPECT_EQ(Lull({"flush"}), Printed("2501\n"));
}

TEST_P(Cli, GivesUpOnAStalledServer) {
  server_.Freeze();
  EXPECT_THAT(Lull({"get", "k", "--timeout", "100ms"}), Complained(3, "DEADLINE_EXCEEDED"));
}

TEST(CliAlone, NamesWhatIsWrong) {
  const test::ReservedPort port;
  const auto lull = [&](const Words& words) {
    return test::RecordedProgram(CommandLine(port.address(), words)).Wait();
  };
  EXPECT_THAT(lull({"get", "k"}), Complained(3, port.address() + ": UNAVAILABLE"));
  EXPECT_THAT(lull({}), Complained(2, "expected get, set"));
  EXPECT_THAT(lull({"gte\x1b"}), Complained(2, "gte\\x1b"));
  EXPECT_THAT(lull({"get"}), Complained(2, "key is required"));
  EXPECT_THAT(lull({"get", "k", "stats"}), Complained(2, "stats"));
  EXPECT_THAT(lull({"get", "k", "--server", "localhost"}), Complained(2, "HOST:PORT"));
  EXPECT_THAT(lull({"set", "k", "v", "--ttl", "10"}), Complained(2, "--ttl: '10'"));
  EXPECT_THAT(lull({"set", "k", "v", "--if-version", "-1"}), Complained(2, "whole number"));
  EXPECT_THAT(lull({"set", "k", "v", "--if-absent", "--if-present"}), Complained(2, "excludes"));
  EXPECT_THAT(lull({"incr", "k", "9223372036854775808"}), Complained(2, "whole number"));
  EXPECT_THAT(lull({"--help"}), FieldsAre(0, HasSubstr("Exit codes"), ""));
  EXPECT_THAT(lull({"set", "--help"}), FieldsAre(0, HasSubstr("--if-absent"), ""));
}

}  // namespace
}  // namespace lull
