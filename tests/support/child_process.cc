#include "tests/support/child_process.h"

#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <string_view>
#include <system_error>

namespace lull::test {
namespace {

int Checked(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

std::vector<char*> EnvironmentWithoutSettings() {
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("LULL_")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

}  // namespace

Descriptor::Descriptor(int fd) : fd_(Checked(fd, "cannot open a descriptor")) {}

bool Descriptor::ReadSome(std::string& text) const {
  std::array<char, 65536> chunk;
  const ssize_t count = TEMP_FAILURE_RETRY(read(fd_, chunk.data(), chunk.size()));
  if (count > 0) text.append(chunk.data(), count);
  return count > 0;
}

ChildProcess::ChildProcess(std::vector<std::string> command, Streams streams) {
  Checked(access(command.front().c_str(), X_OK), command.front().c_str());
  std::vector<char*> arguments(command.size() + 1);
  for (size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  const std::vector<char*> environment = EnvironmentWithoutSettings();

  pid_ = Checked(fork(), "fork");
  if (pid_ != 0) return;
  // The parent has threads, so only async-signal-safe calls may follow.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(streams.in, STDIN_FILENO);
  dup2(streams.out, STDOUT_FILENO);
  dup2(streams.err, STDERR_FILENO);
  execve(arguments.front(), arguments.data(), environment.data());
  _exit(127);
}

ChildProcess::~ChildProcess() {
  Signal(SIGKILL);
  Wait();
}

void ChildProcess::Signal(int signal) const {
  if (!reaped()) kill(pid_, signal);
}

void ChildProcess::Freeze() const {
  Signal(SIGSTOP);
  siginfo_t info{};
  TEMP_FAILURE_RETRY(waitid(P_PID, pid_, &info, WSTOPPED | WEXITED | WNOWAIT));
}

int ChildProcess::Wait() {
  if (!reaped()) {
    int status = 0;
    TEMP_FAILURE_RETRY(waitpid(pid_, &status, 0));
    exit_code_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return *exit_code_;
}

}  // namespace lull::test
