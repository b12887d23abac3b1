#include <pthread.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "common/files.h"
#include "common/units.h"
#include "server/admin_port.h"
#include "server/log/log.h"
#include "server/server.h"
#include "server/settings/load.h"
#include "server/settings/machine.h"

namespace lull {
namespace {

using SettingsReader = std::function<std::optional<Settings>()>;

sigset_t SetOf(std::initializer_list<int> signals) {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : signals) sigaddset(&set, signal);
  return set;
}

bool StopIsPending() {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, SIGTERM) == 1 || sigismember(&pending, SIGINT) == 1;
}

// Some are kept back, so that a crowd cannot stop the admin port or a reload.
Settings WithinDescriptorLimit(Settings settings) {
  const size_t limit = RaiseDescriptorLimit();
  const size_t reserve =
      std::min<size_t>(AdminPort::kMaxConnections + 64 + 8 * settings.workers, limit / 2);
  const size_t each = settings.grpc_engine == GrpcEngine::kGrpcpp ? 2 : 1;  // see LentSockets
  settings.max_connections = std::min<size_t>(settings.max_connections, (limit - reserve) / each);
  return settings;
}

void WarnIfOverLimit(const Settings& settings) {
  const std::optional<size_t> limit = CgroupMemoryLimit();
  if (!limit || settings.memory + settings.buffer_memory <= *limit) return;
  LogWarning("memory and buffer-memory come to more than the cgroup's limit of {}",
             FormatSize(*limit));
}

// Of the settings, only the log level can change. False if they cannot be read.
bool ReloadSettings(const Settings& running, const SettingsReader& read_settings) {
  try {
    RequireRereadable(running.config_file);
    const Settings settings = read_settings().value();
    SetLogLevel(settings.log_level);
    for (const std::string_view name : ChangedSettings(running, settings)) {
      if (name != "log-level") LogWarning("{} has changed, which takes a restart", name);
    }
    return true;
  } catch (const std::runtime_error& error) {
    LogError("keeping the old log level: {}", error.what());
    return false;
  }
}

void Serve(const Settings& settings, const SettingsReader& read_settings) {
  // Both are to be errors of the call that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Blocked before any thread starts, so that they all inherit it and only sigwait() sees these.
  const sigset_t awaited = SetOf({SIGTERM, SIGINT, SIGHUP});
  pthread_sigmask(SIG_BLOCK, &awaited, nullptr);

  Server server(WithinDescriptorLimit(settings));
  WarnIfOverLimit(settings);
  if (!server.Start(StopIsPending)) return LogInfo("stopped before serving");
  sd_notify(0, "READY=1");

  int signal = 0;
  while (sigwait(&awaited, &signal) == 0 && signal == SIGHUP) {
    sd_notify(0, "RELOADING=1");
    LogInfo("SIGHUP received: reloading");
    server.Reload(ReloadSettings(settings, read_settings));
    sd_notify(0, "READY=1");
  }
  sd_notify(0, "STOPPING=1");
  LogInfo("{} received: draining", signal == SIGTERM ? "SIGTERM" : "SIGINT");
  // A second Ctrl-C ends the process at once. A container's first process gets only the signals
  // that it handles.
  std::signal(SIGINT, [](int) { std::_Exit(128 + SIGINT); });
  const sigset_t interrupt = SetOf({SIGINT});
  pthread_sigmask(SIG_UNBLOCK, &interrupt, nullptr);
  server.Stop();
}

int Main(int argc, char** argv) {
  std::vector<std::string> warnings;
  const SettingsReader read_settings = [&] {
    warnings.clear();
    return LoadSettings(
        argc, argv, [](const Settings& set) { const Secrets secrets(set); }, warnings);
  };
  const auto print_warnings = [&] {
    for (const std::string& text : warnings) std::fprintf(stderr, "warning: %s\n", text.c_str());
  };
  std::optional<Settings> settings;
  try {
    settings = read_settings();
    if (!settings) {
      print_warnings();
      return 0;
    }
    StartLogging(settings->log_format);
    SetLogLevel(settings->log_level);
    for (const std::string& text : warnings) LogWarning("{}", text);
    Serve(*settings, read_settings);
    return 0;
  } catch (const std::exception& error) {
    if (!settings) print_warnings();
    if (settings && settings->log_format == LogFormat::kJson) {
      LogError("{}", error.what());
    } else {
      std::fprintf(stderr, "lull-server: %s\n", error.what());
    }
    return 1;
  }
}

}  // namespace
}  // namespace lull

int main(int argc, char** argv) { return lull::Main(argc, argv); }
