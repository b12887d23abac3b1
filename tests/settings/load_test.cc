#include "server/settings/load.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sstream>

#include "common/units.h"
#include "common/version.h"
#include "server/settings/machine.h"
#include "server/settings/sources.h"
#include "server/settings/table.h"
#include "tests/settings/scratch_directory.h"

namespace lull {
namespace {

using namespace std::literals;
using testing::HasSubstr;
using testing::StartsWith;
using Strings = std::vector<const char*>;

class LoadSettingsTest : public testing::Test {
 protected:
  std::optional<Settings> Run(Strings flags, const Strings& environment = {}) {
    flags.insert(flags.begin(), "lull-server");
    return LoadSettings(flags, {environment, out_, warnings_, memory_limit_, {}, has_grpcpp_});
  }

  Settings Load(const Strings& flags, const Strings& environment = {}) {
    return Run(flags, environment).value();
  }

  // The message, with the scratch directory left out of any path.
  std::string Refusal(const Strings& flags, const Strings& environment = {}) {
    try {
      Run(flags, environment);
      return "accepted";
    } catch (const std::runtime_error& error) {
      std::string message = error.what();
      const std::string prefix = directory_.path() / "";
      for (size_t at = 0; (at = message.find(prefix)) != std::string::npos;) {
        message.erase(at, prefix.size());
      }
      return message;
    }
  }

  const char* File(std::string_view contents) {
    path_ = directory_.Write("my.toml", contents);
    return path_.c_str();
  }

  std::string FileRefusal(std::string_view contents) {
    return Refusal({"--config", File(contents)});
  }

  std::string TakeOutput() { return std::exchange(out_, {}).str(); }
  const std::vector<std::string>& Warnings() const { return warnings_; }
  void LimitMemory(size_t bytes) { memory_limit_ = bytes; }
  void LeaveOutGrpcpp() { has_grpcpp_ = false; }

 private:
  ScratchDirectory directory_;
  std::string path_;
  std::optional<size_t> memory_limit_;
  bool has_grpcpp_ = true;
  std::ostringstream out_;
  std::vector<std::string> warnings_;
};

TEST_F(LoadSettingsTest, HasDefaults) {
  const Settings settings = Load({});
  EXPECT_EQ(settings.bind, "127.0.0.1");
  EXPECT_EQ(settings.grpc_port, 50051);
  EXPECT_EQ(settings.resp_port, std::nullopt);
  EXPECT_EQ(settings.memcache_port, std::nullopt);
  EXPECT_EQ(settings.workers, UsableCpus());
  EXPECT_EQ(settings.memory, kGiB);
  EXPECT_EQ(settings.buffer_memory, 256 * kMiB);
  EXPECT_EQ(settings.max_value_size, 16 * kMiB);
}

TEST_F(LoadSettingsTest, ReadsTheSettingsOfScripts) {
  EXPECT_EQ(Load({}).scripts, Scripts::kOn);
  EXPECT_EQ(Load({}).script_timeout, 5s);
  const Settings settings = Load({"--scripts", "off", "--script-timeout", "250ms"});
  EXPECT_EQ(settings.scripts, Scripts::kOff);
  EXPECT_EQ(settings.script_timeout, 250ms);
  EXPECT_THAT(Refusal({"--scripts", "some"}), HasSubstr("on or off"));
  EXPECT_THAT(Refusal({"--script-timeout", "0"}), HasSubstr("above 0"));
}

TEST_F(LoadSettingsTest, SaysWhatMayBeEvicted) {
  EXPECT_EQ(Load({}).evict, Evictable::kAll);
  EXPECT_EQ(Load({"--evict", "expiring"}).evict, Evictable::kExpiring);
  EXPECT_EQ(Load({"--evict", "none"}).evict, Evictable::kNone);
  EXPECT_THAT(Refusal({"--evict", "lru"}), HasSubstr("all, expiring or none"));
}

TEST_F(LoadSettingsTest, ReadsEveryFlag) {
  const Settings settings =
      Load({"--bind", "::1", "--grpc-port=0", "--grpc-engine", "grpcpp", "--workers", "7",
            "--memory", "512 MB", "--buffer-memory", "64m", "--max-value-size", "1000",
            "--drain-timeout", "1.5s", "--log-level", "WARNING"});
  EXPECT_EQ(settings.bind, "::1");
  EXPECT_EQ(settings.grpc_port, 0);
  EXPECT_EQ(settings.grpc_engine, GrpcEngine::kGrpcpp);
  EXPECT_EQ(settings.workers, 7);
  EXPECT_EQ(settings.memory, 512 * kMiB);
  EXPECT_EQ(settings.buffer_memory, 64 * kMiB);
  EXPECT_EQ(settings.max_value_size, 1000);
  EXPECT_EQ(settings.drain_timeout, 1500ms);
  EXPECT_EQ(settings.log_level, LogLevel::kWarning);
}

TEST_F(LoadSettingsTest, TextPortsCanBeSetAndTurnedOffAgain) {
  const Settings settings =
      Load({"--resp-port", "off"}, {"LULL_RESP_PORT=6379", "LULL_MEMCACHE_PORT=0"});
  EXPECT_EQ(settings.resp_port, std::nullopt);
  EXPECT_EQ(settings.memcache_port, 0);
}

TEST_F(LoadSettingsTest, RefusesOnePortForTwoUses) {
  EXPECT_EQ(Refusal({"--resp-port", "50051"}), "--resp-port: port 50051 is in use as grpc-port");
  EXPECT_THAT(Refusal({"--memcache-port=9", "--admin-port=9"}), HasSubstr("as memcache-port"));
  EXPECT_EQ(Load({"--admin-port=50051", "--admin-bind=::1"}).admin_port, 50051);
}

TEST_F(LoadSettingsTest, FlagBeatsVariableBeatsFile) {
  const std::string config = "LULL_CONFIG="s + File("grpc_port = 1\nworkers = 1\nmemory = '1m'");
  const Settings settings = Load({"--workers", "9", "--workers", "3"},
                                 {config.c_str(), "LULL_WORKERS=2", "LULL_GRPC_PORT=2\r"});
  EXPECT_EQ(settings.workers, 3);
  EXPECT_EQ(settings.grpc_port, 2);
  EXPECT_EQ(settings.memory, kMiB);
  EXPECT_EQ(Load({"--config", File("workers = 5")}, {"LULL_CONFIG=absent.toml"}).workers, 5);
}

TEST_F(LoadSettingsTest, SizesFollowEachOther) {
  EXPECT_EQ(Load({"--memory", "8m"}).max_value_size, 2 * kMiB);
  EXPECT_EQ(Load({"--buffer-memory", "1m"}).max_value_size, 512 * kKiB);
  EXPECT_EQ(Load({"--max-value-size", "512m"}).buffer_memory, 2 * kGiB);
  EXPECT_EQ(Refusal({"--max-value-size", "5m"}, {"LULL_MEMORY=8m"}),
            "--max-value-size: 5MiB is more than half of memory, which is 8MiB (LULL_MEMORY)");
  EXPECT_THAT(Refusal({"--max-value-size", "5m", "--buffer-memory", "9m"}),
              HasSubstr("half of buffer-memory, which is 9MiB"));
}

TEST_F(LoadSettingsTest, SaysWhatABadValueShouldBe) {
  EXPECT_EQ(Refusal({"--memory", "512"}),
            "--memory: bad value '512': expected a size from 1MiB to 1TiB, not 512B");
  EXPECT_EQ(Refusal({}, {"LULL_MEMORY=a\nlot"}),
            R"(LULL_MEMORY: bad value 'a\x0alot': expected a size such as 512MiB or 1.5GiB)");
  EXPECT_THAT(Refusal({"--grpc-port", "65536"}), HasSubstr("from 0 to 65535"));
  EXPECT_THAT(Refusal({"--grpc-port", "-1"}), HasSubstr("from 0 to 65535"));
  EXPECT_THAT(Refusal({"--workers", "0"}), HasSubstr("from 1 to 1024"));
  EXPECT_THAT(Refusal({"--workers", "1025"}), HasSubstr("from 1 to 1024"));
  EXPECT_THAT(Refusal({"--workers", ""}), HasSubstr("from 1 to 1024"));
  EXPECT_THAT(Refusal({"--max-value-size", "2g", "--memory", "1t"}), HasSubstr("to 1GiB"));
  EXPECT_THAT(Refusal({"--bind", "127.0.0.1:80"}), HasSubstr("without a port"));
  EXPECT_THAT(Refusal({"--drain-timeout", "5"}), HasSubstr("with a unit"));
  EXPECT_THAT(Refusal({"--log-level", "loud"}), HasSubstr("debug, info, warning or error"));
  EXPECT_THAT(Refusal({"--memory"}), StartsWith("--memory"));
  EXPECT_EQ(Refusal({"--memory", "--workers", "2"}), "--memory needs a value");
}

TEST_F(LoadSettingsTest, SuggestsTheFlagThatWasMeant) {
  EXPECT_EQ(Refusal({"--memroy", "1g"}), "unknown flag --memroy; did you mean --memory?");
  EXPECT_EQ(Refusal({"--port=1"}), "unknown flag --port; did you mean --grpc-port?");
  EXPECT_EQ(Refusal({"--colour"}), "unknown flag --colour; see --help");
  EXPECT_THAT(Refusal({"my.toml"}), HasSubstr("follows --config"));
}

TEST_F(LoadSettingsTest, IgnoresVariablesThatAreNotItsOwn) {
  const Settings settings = Load({}, {"LULL_PORT=tcp://127.0.0.1:1", "LULL_SERVICE_HOST=127.0.0.1",
                                      "LULL_SERVICE_PORT=1", "LULL_MEMORY=", "MEMORY=8m"});
  EXPECT_EQ(settings.memory, kGiB);
  EXPECT_THAT(Warnings(), testing::IsEmpty());
}

TEST_F(LoadSettingsTest, WarnsOfVariablesThatLookLikeItsOwn) {
  EXPECT_EQ(Load({}, {"LULL_WORKER=3", "LULL_GRPC_PORT=tcp://127.0.0.1:1"}).grpc_port, 50051);
  EXPECT_THAT(Warnings(),
              testing::ElementsAre("ignoring LULL_WORKER; did you mean LULL_WORKERS?",
                                   "ignoring LULL_GRPC_PORT, which holds a service link"));
}

TEST_F(LoadSettingsTest, ReadsAFileFromWindows) {
  const char* file = File("\xef\xbb\xbfmemory = \"0.5GiB\"\r\n# caf\xc3\xa9\r\nworkers = 3\r\n");
  EXPECT_EQ(Load({"--config", file}).memory, 512 * kMiB);
  EXPECT_EQ(Load({"--config", file}).workers, 3);
}

TEST_F(LoadSettingsTest, NamesTheEncodingThatItCannotRead) {
  for (const auto text : {"\xff\xfe#\0"sv, "\xfe\xff\0#"sv, "#\0\n\0"sv, "\0#\0\n"sv}) {
    EXPECT_THAT(FileRefusal(text), StartsWith("my.toml: the file is in UTF-16"));
  }
  EXPECT_THAT(FileRefusal("# caf\xe9 au lait\n"), HasSubstr("not in UTF-8"));
}

TEST_F(LoadSettingsTest, NamesTheLineOfTheFirstMistake) {
  EXPECT_EQ(FileRefusal("\n\nmemroy = 1\nalso_wrong = 2"),
            "my.toml:3: unknown setting 'memroy'; did you mean 'memory'?");
  EXPECT_THAT(FileRefusal("\nmemory = 'lots'"), StartsWith("my.toml:2: memory: bad value 'lots'"));
  EXPECT_EQ(FileRefusal("\nmemory = 512MiB\n"),
            "my.toml:2: 'memory = 512MiB': a value other than a whole number needs straight "
            "quotes (\")");
  EXPECT_EQ(FileRefusal("grpc_port = 1\ngrpc-port = 2"),
            "my.toml:2: grpc-port: already set at my.toml:1: grpc_port");
  EXPECT_THAT(FileRefusal("[server]\nworkers = 1"), StartsWith("my.toml:1: unexpected section"));
  EXPECT_THAT(FileRefusal("workers = true"), StartsWith("my.toml:1: workers: expected"));
  EXPECT_THAT(FileRefusal("\nbind = \"::1"), StartsWith("my.toml:2: "));
}

TEST_F(LoadSettingsTest, SaysWhyAFileCannotBeRead) {
  EXPECT_EQ(Refusal({"--config", "absent.toml"}),
            "cannot read settings file 'absent.toml': No such file or directory");
  EXPECT_EQ(Refusal({"--config", "."}), "cannot read settings file '.': Is a directory");
  EXPECT_THAT(FileRefusal(std::string(kMiB + 1, '#')), HasSubstr("at most 1MiB"));
}

TEST_F(LoadSettingsTest, CheckConfigPrintsAFileThatMeansTheSame) {
  EXPECT_FALSE(Run({"--check-config", "--memory", "1048577", "--grpc-engine", "grpcpp"}));
  const std::string printed = TakeOutput();
  EXPECT_THAT(printed, testing::ContainsRegex("\nmemory = \"1048577B\" +# --memory\n"));
  const Settings settings = Load({"--config", File(printed)});
  EXPECT_EQ(settings.memory, kMiB + 1);
  EXPECT_EQ(settings.grpc_engine, GrpcEngine::kGrpcpp);
}

TEST_F(LoadSettingsTest, RefusesAnEngineThatTheBuildLacks) {
  LeaveOutGrpcpp();
  EXPECT_EQ(Refusal({"--check-config"}, {"LULL_GRPC_ENGINE=grpcpp"}),
            "LULL_GRPC_ENGINE: this server was built without the grpcpp engine; use asio");
  EXPECT_EQ(Load({"--grpc-engine", "asio"}).grpc_engine, GrpcEngine::kAsio);
}

TEST_F(LoadSettingsTest, DefaultsLeaveRoomInASmallCgroup) {
  LimitMemory(64 * kGiB);
  EXPECT_EQ(Load({}).memory, kGiB);
  LimitMemory(512 * kMiB);
  const Settings settings = Load({"--config", "lull.toml"});
  EXPECT_EQ(settings.memory, 307 * kMiB);
  EXPECT_EQ(settings.buffer_memory, 76 * kMiB);
  EXPECT_EQ(Load({"--memory", "2g"}).memory, 2 * kGiB);
}

TEST_F(LoadSettingsTest, GoesBeyondLoopbackOnlyWithAGuardOrLeave) {
  for (const char* open : {"0.0.0.0", "::", "10.0.0.1", "::ffff:10.0.0.1"}) {
    EXPECT_THAT(Refusal({"--bind", open}), HasSubstr("allow-unauthenticated")) << open;
  }
  for (const char* local : {"127.0.0.2", "::1", "::ffff:127.0.0.1"}) {
    EXPECT_EQ(Refusal({"--bind", local}), "accepted");
  }
  const Strings open = {"LULL_BIND=0.0.0.0"};
  EXPECT_NE(Refusal({"--tls-cert-file=c", "--tls-key-file=k"}, open), "accepted");
  EXPECT_NE(Refusal({"--allow-unauthenticated=false"}, open), "accepted");
  EXPECT_NE(Refusal({"--auth-token-file", ""}, open), "accepted");
  EXPECT_EQ(Refusal({"--tls-cert-file=c", "--tls-key-file=k", "--tls-client-ca-file=a"}, open),
            "accepted");
  EXPECT_EQ(Refusal({"--auth-token-file=t"}, open), "accepted");
  EXPECT_EQ(Refusal({"--allow-unauthenticated"}, open), "accepted");
  EXPECT_EQ(Refusal({"--config", File("allow-unauthenticated = true")}, open), "accepted");
}

TEST_F(LoadSettingsTest, TakesATokenOnlyFromAVariableAndNeverShowsIt) {
  const Strings variable = {"LULL_AUTH_TOKEN=hush"};
  EXPECT_EQ(Load({"--config", File("auth-token-file = 't'")}, variable).auth_token.text, "hush");
  EXPECT_EQ(Load({"--auth-token-file=t"}, variable).auth_token.text, "");
  EXPECT_FALSE(Run({"--check-config"}, variable));
  for (const std::string& message :
       {TakeOutput(), Refusal({"--auth-token=hush"}), Refusal({"--auth-token", "hush"}),
        FileRefusal("auth-token = 'hush'"), FileRefusal("auth-token = hush"),
        Refusal({}, {"LULL_AUTH_TOKEN=hush", "LULL_AUTH_TOKEN_FILE=t"})}) {
    EXPECT_THAT(message, testing::ContainsRegex("auth-token|AUTH_TOKEN"));
    EXPECT_THAT(message, testing::Not(HasSubstr("hush")));
  }
}

TEST_F(LoadSettingsTest, RefusesWhatCannotWorkTogether) {
  EXPECT_EQ(Refusal({"--tls-cert-file=c"}), "--tls-cert-file: needs tls-key-file");
  EXPECT_EQ(Refusal({"--tls-client-ca-file=a"}), "--tls-client-ca-file: needs tls-cert-file");
  EXPECT_EQ(Refusal({"--admin-tls"}), "--admin-tls: needs tls-cert-file");
  EXPECT_THAT(Refusal({"--grpc-port=off"}), HasSubstr("no other port"));
  EXPECT_THAT(Refusal({"--worker-cpus=3-1"}), HasSubstr("from low to high"));
  EXPECT_THAT(Refusal({"--writer-cpu=1023"}), HasSubstr("that this process may use"));
  EXPECT_THAT(Refusal({"--handshake-timeout=0"}), HasSubstr("above 0"));
}

TEST_F(LoadSettingsTest, TakesTheKeepalivesThatTheKernelDoes) {
  EXPECT_EQ(Load({}).tcp_keepalive.count(), 300);
  EXPECT_EQ(Load({"--tcp-keepalive=9h"}).tcp_keepalive.count(), 32400);
  EXPECT_EQ(Load({}, {"LULL_TCP_KEEPALIVE=1.5m"}).tcp_keepalive.count(), 90);
  EXPECT_EQ(Load({"--config", File("tcp-keepalive = 0")}).tcp_keepalive.count(), 0);
  for (const char* flag :
       {"--tcp-keepalive=500ms", "--tcp-keepalive=1.5s", "--tcp-keepalive=10h"}) {
    EXPECT_THAT(Refusal({flag}), HasSubstr("whole seconds from 1s to 9h"));
  }
  for (const char* flag : {"--tcp-keepalive=300", "--tcp-keepalive=-1s"}) {
    EXPECT_THAT(Refusal({flag}), HasSubstr("a time with a unit"));
  }
}

TEST_F(LoadSettingsTest, PrintsItsVersion) {
  EXPECT_FALSE(Run({"--version"}, {"LULL_MEMORY=bad"}));
  EXPECT_EQ(TakeOutput(), "lull-server " + std::string(ReleaseVersion()) + "\n");
}

TEST_F(LoadSettingsTest, HelpManualAndSampleFileCoverEverySetting) {
  const auto read = [](const char* path) {
    return (std::ostringstream() << std::ifstream(path).rdbuf()).str();
  };
  EXPECT_FALSE(Run({"--help"}));
  const std::string help = TakeOutput();
  for (const Option& option : Options()) {
    const std::string name(option.name);
    if (option.form == Option::Form::kSecret) {
      EXPECT_THAT(help, HasSubstr(VariableFor(name)));
      EXPECT_THAT(read("settings.md"), HasSubstr(VariableFor(name)));
      continue;
    }
    EXPECT_THAT(help, HasSubstr("--" + name));
    EXPECT_THAT(read("settings.md"), HasSubstr("| `" + name + "` |"));
    EXPECT_THAT(read("lull.toml"), HasSubstr(name + " = "));
  }
}

TEST_F(LoadSettingsTest, SampleFileLeavesRoomForFlags) {
  EXPECT_EQ(Load({"--config", "lull.toml", "--memory", "8MiB"}).max_value_size, 2 * kMiB);
  EXPECT_EQ(Load({"--config", "lull.toml", "--max-value-size", "256m"}).buffer_memory, kGiB);
}

}  // namespace
}  // namespace lull
