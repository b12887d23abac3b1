#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <future>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/child_process.h"

namespace lull::test {

struct ServerOptions {
  std::string engine = "asio";
  uint16_t port = 0;
  unsigned workers = 2;
  std::string memory = "64MiB";
  std::vector<std::string> more_flags{};
};

// This build's lull-server, on loopback.
class ServerProcess {
 public:
  // Returns once the server listens. Throws, with the server's log, if it ends before that.
  explicit ServerProcess(const ServerOptions& options = {});
  ~ServerProcess() { Stop(); }

  // Sends SIGTERM and waits. Any exit code but 0 fails the test, and so does a sanitizer's report.
  void Stop();
  // Ends the server as a crash would.
  void Kill();

  // While the server is frozen its sockets stay open, and it answers nothing.
  void Freeze() const { process_->Freeze(); }
  void Thaw() const;

  // As "127.0.0.1:PORT".
  const std::string& address() const { return address_; }

 private:
  Descriptor log_pipe_;
  std::future<std::string> log_;  // ready once the server has ended
  std::optional<ChildProcess> process_;
  std::string address_;
};

// The names of this build's gRPC engines.
std::vector<std::string> Engines();

// Runs a suite, whose parameter is a std::string, once with each of those.
#define LULL_TEST_ON_EACH_ENGINE(suite)                                                  \
  INSTANTIATE_TEST_SUITE_P(Engines, suite, ::testing::ValuesIn(::lull::test::Engines()), \
                           [](const auto& engine) { return engine.param; })

}  // namespace lull::test
