#include "tests/support/child_process.h"

#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <string_view>

namespace lull::test {
namespace {

std::vector<char*> EnvironmentWithoutSettings() {
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("LULL_")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

}  // namespace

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
