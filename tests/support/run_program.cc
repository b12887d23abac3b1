#include "tests/support/run_program.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <utility>

#include "common/printable.h"

namespace lull::test {
namespace {

// Unlike a pipe, it never fills, so nobody has to drain it while the program runs.
Descriptor MemoryFile() { return Opened(memfd_create("lull-test", MFD_CLOEXEC)); }

int Filled(const Descriptor& file, std::string_view content) {
  if (!content.empty() &&
      std::cmp_not_equal(pwrite(file.get(), content.data(), content.size(), 0), content.size())) {
    throw std::runtime_error("cannot store a program's input");
  }
  return file.get();
}

std::string ReadFromStart(const Descriptor& file) {
  // Opened anew, since the program shares the descriptor's position.
  const std::string path = "/proc/self/fd/" + std::to_string(file.get());
  const Descriptor reopened = Opened(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string text;
  while (ReadSome(reopened, text)) {
  }
  return text;
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const Transcript& transcript) {
  constexpr size_t kShownBytes = 4096;
  return stream << "exit " << transcript.exit_code << ", out '"
                << Printable(transcript.out, kShownBytes) << "', err '"
                << Printable(transcript.err, kShownBytes) << "'";
}

// Found at run time, since a path in the program would keep checkouts from sharing its objects.
std::string BesideThisTest(const std::string& path) {
  return std::filesystem::read_symlink("/proc/self/exe").replace_filename(path).lexically_normal();
}

std::string BuiltProgram(std::string_view name) {
  return BesideThisTest("../../bin/" + std::string(name));
}

RecordedProgram::RecordedProgram(std::vector<std::string> command, std::string_view input)
    : in_(MemoryFile()),
      out_(MemoryFile()),
      err_(MemoryFile()),
      process_(std::move(command), {Filled(in_, input), out_.get(), err_.get()}) {}

std::string RecordedProgram::OutputSoFar() const { return ReadFromStart(out_); }

Transcript RecordedProgram::Wait() {
  const int exit_code = process_.Wait();
  return {exit_code, ReadFromStart(out_), ReadFromStart(err_)};
}

Transcript RunOnTerminal(std::vector<std::string> command) {
  constexpr int kFlags = O_RDWR | O_NOCTTY | O_CLOEXEC;
  const Descriptor screen = Opened(posix_openpt(kFlags));
  unlockpt(screen.get());
  Descriptor terminal = Opened(ioctl(screen.get(), TIOCGPTPEER, kFlags));
  ChildProcess process(std::move(command), {terminal.get(), terminal.get(), terminal.get()});
  terminal = Descriptor();  // so that reading ends when the program does

  Transcript transcript;
  while (ReadSome(screen, transcript.out)) {
  }
  transcript.exit_code = process.Wait();
  return transcript;
}

}  // namespace lull::test
