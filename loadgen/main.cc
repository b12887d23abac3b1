#include <atomic>
#include <csignal>
#include <exception>
#include <iostream>
#include <stdexcept>

#include "common/printable.h"
#include "loadgen/options.h"
#include "loadgen/report.h"
#include "loadgen/run.h"

namespace lull::loadgen {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;

std::atomic<bool> interrupted = false;

// The first Ctrl-C ends the run and still reports. A second one ends the program.
void CatchFirstInterrupt() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
}

int Main(int argc, const char* const* argv) {
  constexpr size_t kMaxMessageBytes = 1024;
  try {
    const std::optional<Options> options = ParseOptions(argc, argv);
    if (!options) return 0;
    CatchFirstInterrupt();
    PrintPlan(*options, std::cout);
    const Outcome outcome = Run(*options, interrupted);
    PrintOutcome(outcome, std::cout);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return outcome.tally.errors == 0 && outcome.tally.wrong_values == 0 ? 0 : kExitFailed;
  } catch (const std::invalid_argument& error) {  // these quote the user's own text
    std::cerr << "lull-loadgen: " << Printable(error.what(), kMaxMessageBytes) << '\n';
    return kExitUsage;
  } catch (const std::exception& error) {
    std::cerr << "lull-loadgen: " << error.what() << '\n';
    return kExitFailed;
  }
}

}  // namespace
}  // namespace lull::loadgen

int main(int argc, char** argv) { return lull::loadgen::Main(argc, argv); }
