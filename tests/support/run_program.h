#pragma once

#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/child_process.h"

namespace lull::test {

struct Transcript {
  int exit_code = 0;
  std::string out{};
  std::string err{};

  bool operator==(const Transcript&) const = default;
};

std::ostream& operator<<(std::ostream& stream, const Transcript& transcript);

// `path`, taken from the directory of the running test program.
std::string BesideThisTest(const std::string& path);
// The path of one of this build's programs, such as "lull-cli".
std::string BuiltProgram(std::string_view name);

// A program that has been given its input, and whose output is being kept.
class RecordedProgram {
 public:
  explicit RecordedProgram(std::vector<std::string> command, std::string_view input = {});

  void Signal(int signal) const { process_.Signal(signal); }
  std::string OutputSoFar() const;
  Transcript Wait();

 private:
  const Descriptor in_;
  const Descriptor out_;
  const Descriptor err_;
  ChildProcess process_;
};

// Runs a program with a terminal for all three streams. `out` is what the terminal received.
Transcript RunOnTerminal(std::vector<std::string> command);

}  // namespace lull::test
