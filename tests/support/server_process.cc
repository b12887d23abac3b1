#include "tests/support/server_process.h"

#include <fcntl.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "tests/support/run_program.h"

namespace lull::test {
namespace {

std::vector<std::string> CommandFor(const ServerOptions& options) {
  std::vector<std::string> command = {
      BuiltProgram("lull-server"),       "--grpc-port=" + std::to_string(options.port),
      "--grpc-engine=" + options.engine, "--workers=" + std::to_string(options.workers),
      "--memory=" + options.memory,
  };
  command.insert(command.end(), options.more_flags.begin(), options.more_flags.end());
  return command;
}

// Empty until the log holds the whole address.
std::string AnnouncedAddress(std::string_view log) {
  constexpr std::string_view kAnnouncement = "grpc listening on ";
  const size_t found = log.find(kAnnouncement);
  if (found == std::string_view::npos) return {};
  const std::string_view rest = log.substr(found + kAnnouncement.size());
  const size_t end = rest.find_first_not_of("0123456789.:");
  return end == std::string_view::npos ? std::string() : std::string(rest.substr(0, end));
}

}  // namespace

ServerProcess::ServerProcess(const ServerOptions& options) {
  std::array ends = {-1, -1};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  log_pipe_ = Descriptor(ends[0]);
  {
    const Descriptor write_end(ends[1]);
    process_.emplace(CommandFor(options), ChildProcess::Streams{.err = write_end.get()});
  }

  std::string log;
  while (address_.empty()) {
    if (!ReadSome(log_pipe_, log)) throw std::runtime_error("lull-server did not start:\n" + log);
    address_ = AnnouncedAddress(log);
  }
  // A full pipe would block the server.
  log_ = std::async(std::launch::async, [this, log = std::move(log)]() mutable {
    while (ReadSome(log_pipe_, log)) {
    }
    return log;
  });
}

void ServerProcess::Stop() {
  if (process_->reaped()) return;
  // First, since a SIGCONT during the exit would cancel the stop that LeakSanitizer waits for.
  Thaw();
  process_->Signal(SIGTERM);
  EXPECT_EQ(process_->Wait(), 0) << "lull-server's log:\n" << log_.get();
}

void ServerProcess::Kill() {
  if (process_->reaped()) return;
  process_->Signal(SIGKILL);
  EXPECT_EQ(process_->Wait(), 128 + SIGKILL) << "lull-server's log:\n" << log_.get();
}

void ServerProcess::Thaw() const { process_->Signal(SIGCONT); }

std::vector<std::string> Engines() { return {LULL_ENGINES}; }

}  // namespace lull::test
