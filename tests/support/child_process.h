#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <optional>
#include <string>
#include <vector>

#include "tests/support/descriptors.h"

namespace lull::test {

// A running program. It is killed when this object, or the thread that made it, goes away.
class ChildProcess {
 public:
  struct Streams {
    int in = STDIN_FILENO;
    int out = STDOUT_FILENO;
    int err = STDERR_FILENO;
  };

  // The program sees no LULL_* variables, so a developer's own settings cannot sway a test.
  ChildProcess(std::vector<std::string> command, Streams streams);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  void Signal(int signal) const;

  // Returns once every thread has stopped. SIGCONT undoes it.
  void Freeze() const;

  // Returns the exit code, or 128 plus the signal that ended the program.
  int Wait();

  bool reaped() const { return exit_code_.has_value(); }

 private:
  pid_t pid_;
  std::optional<int> exit_code_;
};

}  // namespace lull::test
