#include <gmock/gmock.h>

#include <csignal>
#include <string>
#include <vector>

#include "lull/client.h"
#include "tests/support/patience.h"
#include "tests/support/reserved_port.h"
#include "tests/support/run_program.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using ::testing::_;
using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::FieldsAre;
using ::testing::HasSubstr;
using Words = std::vector<std::string>;

test::RecordedProgram Start(const std::string& address, Words words) {
  words.insert(words.begin(), {test::BuiltProgram("lull-loadgen"), "--target=grpc://" + address});
  return test::RecordedProgram(std::move(words));
}

class Loadgen : public ::testing::TestWithParam<std::string> {
 protected:
  test::Transcript Load(Words words) {
    words.emplace_back("--timeout=2m");
    return Start(server_.address(), words).Wait();
  }

  test::ServerProcess server_{{.engine = GetParam(), .more_flags = {"--max-value-size=4KiB"}}};
  Client client_{server_.address(), {.timeout = kPatience}};
};
LULL_TEST_ON_EACH_ENGINE(Loadgen);

TEST_P(Loadgen, ReportsExactlyWhatTheServerSaw) {
  constexpr int kKeys = 1500;
  constexpr int kConnections = 3;  // each makes one read as it connects
  for (const auto& [mode, operations] :
       {std::pair{"unary", 501}, {"pipeline", 501}, {"batch", 501 * 16}}) {
    const auto served = [&] {
      const StatsReply stats = client_.Stats().value();
      return stats.hits + stats.misses + stats.sets;
    };
    const uint64_t before = served();
    EXPECT_THAT(Load({"--mode", mode, "--requests=501", "--duration=1h", "--keys=1500",
                      "--threads=2", "--connections=3", "--depth=4", "--read-share=0.7"}),
                FieldsAre(0,
                          AllOf(ContainsRegex("\nall +" + std::to_string(operations) + " "),
                                HasSubstr("hit ratio 100.00%, errors 0, wrong values 0")),
                          ""));
    EXPECT_EQ(served() - before, kConnections + kKeys + operations) << mode;
  }
}

TEST_P(Loadgen, StopsAfterItsDurationAndCountsMisses) {
  EXPECT_THAT(Load({"--duration=500ms", "--no-prefill", "--read-share=1"}),
              FieldsAre(0, HasSubstr("hit ratio 0.00%"), ""));
}

TEST_P(Loadgen, FailsOnAWrongValue) {
  ASSERT_TRUE(client_.Set("loadgen:0", "not what it would write")->stored);
  for (const char* mode : {"unary", "batch", "pipeline"}) {
    EXPECT_THAT(Load({"--mode", mode, "--requests=5", "--duration=1h", "--keys=1", "--no-prefill",
                      "--read-share=1"}),
                FieldsAre(1, HasSubstr("first wrong value: key 'loadgen:0'"), ""));
  }
}

TEST_P(Loadgen, CountsRefusedRequests) {
  for (const char* mode : {"unary", "pipeline"}) {
    EXPECT_THAT(
        Load({"--mode", mode, "--requests=2", "--duration=1h", "--depth=1", "--no-prefill",
              "--read-share=0", "--value-size=5KiB"}),
        FieldsAre(1, AllOf(HasSubstr("errors 2,"), HasSubstr("error: RESOURCE_EXHAUSTED")), ""));
  }
  EXPECT_THAT(Load({"--value-size=5KiB"}), FieldsAre(1, _, HasSubstr("cannot prefill")));
}

TEST_P(Loadgen, ReportsWhenInterrupted) {
  test::RecordedProgram program =
      Start(server_.address(), {"--duration=1h", "--timeout=2m", "--keys=10"});
  ASSERT_TRUE(Eventually([&] { return client_.Stats()->hits >= 100; }));
  program.Signal(SIGINT);
  EXPECT_THAT(program.Wait(), FieldsAre(0, ContainsRegex("\nreads +[1-9]"), ""));
}

TEST(LoadgenAlone, NamesWhatIsWrong) {
  const test::ReservedPort port;
  const auto load = [&](const Words& words) { return Start(port.address(), words).Wait(); };
  const auto refused = [](const char* about) { return FieldsAre(2, "", HasSubstr(about)); };
  EXPECT_THAT(load({}), FieldsAre(1, _, HasSubstr("cannot reach " + port.address())));
  EXPECT_THAT(Start("localhost", {}).Wait(), refused("HOST:PORT"));
  EXPECT_THAT(load({"--mode=\x1b"}), refused("'\\x1b' is not unary, batch or pipeline"));
  EXPECT_THAT(load({"--duration=10"}), refused("--duration: '10'"));
  EXPECT_THAT(load({"--duration=0"}), refused("--duration must be"));
  EXPECT_THAT(load({"--keys=0"}), refused("--keys"));
  EXPECT_THAT(load({"--read-share=nan"}), refused("from 0 to 1"));
  EXPECT_THAT(load({"--value-size=7"}), refused("--value-size"));
  EXPECT_THAT(load({"--batch-size=4"}), refused("needs --mode batch"));
  EXPECT_THAT(load({"--threads=2", "--connections=1"}), refused("at least --threads"));
  EXPECT_THAT(load({"--target=http://127.0.0.1:1"}), refused("redis:// or memcache://"));
  EXPECT_THAT(load({"--popularity=zipf:0"}), refused("zipf:EXPONENT"));
  EXPECT_THAT(load({"--popularity=hot:9:0.5", "--keys=9"}), refused("fewer than --keys"));
  EXPECT_THAT(load({"--value-size=20-10"}), refused("LEAST-MOST"));
  EXPECT_THAT(load({"--ttl=1500ms"}), refused("whole seconds"));
  EXPECT_THAT(load({"--rate=9", "--sweep=1ms"}), refused("--sweep does not go with --rate"));
  EXPECT_THAT(load({"--json=/dev/null/report"}), refused("cannot write /dev/null/report"));
  EXPECT_THAT(load({"--depth=65536", "--value-size=1MiB"}), refused("in flight"));
}

}  // namespace
}  // namespace lull
