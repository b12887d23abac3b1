#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <optional>
#include <string>
#include <vector>

namespace lull::test {

// Owns a file descriptor.
class Descriptor {
 public:
  // Takes the result of a system call, and throws std::system_error if that failed.
  explicit Descriptor(int fd);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(fd_); }

  int get() const { return fd_; }

  // Appends what one read gives. Returns false at the end of the input.
  bool ReadSome(std::string& text) const;

 private:
  const int fd_;
};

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

  pid_t pid() const { return pid_; }
  bool reaped() const { return exit_code_.has_value(); }

 private:
  pid_t pid_;
  std::optional<int> exit_code_;
};

}  // namespace lull::test
