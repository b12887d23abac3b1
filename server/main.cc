#include <pthread.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <exception>

#include "server/server.h"
#include "server/settings/load.h"

namespace lull {
namespace {

void StartLogging(LogLevel level) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  spdlog::set_default_logger(spdlog::stderr_logger_mt("lull"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  spdlog::set_level(kLevels.at(static_cast<size_t>(level)));
}

// Each connection takes a descriptor, and the usual soft limit is only 1024.
void RaiseDescriptorLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void Serve(const Settings& settings) {
  StartLogging(settings.log_level);
  RaiseDescriptorLimit();
  std::signal(SIGPIPE, SIG_IGN);

  // Blocked before any thread starts, so that they all inherit it and only sigwait() sees these.
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGTERM);
  sigaddset(&stop_signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);

  const Server server(settings);
  int signal = 0;
  sigwait(&stop_signals, &signal);
  spdlog::info("{} received: draining", signal == SIGTERM ? "SIGTERM" : "SIGINT");
  // A second Ctrl-C ends the process at once.
  sigdelset(&stop_signals, SIGTERM);
  pthread_sigmask(SIG_UNBLOCK, &stop_signals, nullptr);
}

}  // namespace
}  // namespace lull

int main(int argc, char** argv) {
  try {
    if (const auto settings = lull::LoadSettings(argc, argv)) lull::Serve(*settings);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lull-server: %s\n", error.what());
    return 1;
  }
}
