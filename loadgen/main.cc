#include <atomic>
#include <csignal>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <stdexcept>

#include "common/descriptor.h"
#include "common/files.h"
#include "common/printable.h"
#include "loadgen/options.h"
#include "loadgen/reports/report.h"
#include "loadgen/reports/verdict.h"
#include "loadgen/run/experiment.h"

namespace lull::loadgen {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;
constexpr int kExitFellShort = 3;

std::atomic<bool> interrupted = false;

// The first Ctrl-C ends the run and still reports. A second one ends the program.
void CatchFirstInterrupt() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
}

// Found now, a bad path does not cost a whole run. Appending spares an earlier report.
void CheckWritable(const std::optional<std::string>& path) {
  if (!path) return;
  std::error_code ignored;
  const bool existed = std::filesystem::exists(std::filesystem::symlink_status(*path, ignored));
  if (!std::ofstream(*path, std::ios::app)) {
    throw std::invalid_argument("cannot write " + *path + ": " + LastSystemError());
  }
  if (!existed) std::filesystem::remove(*path, ignored);
}

void Save(const std::optional<std::string>& path, decltype(WriteJson)& write,
          const Options& options, std::span<const Outcome> outcomes) {
  if (!path) return;
  std::ofstream file(*path);
  write(options, outcomes, file);
  if (!file.flush()) {
    throw std::runtime_error("cannot write " + Printable(*path) + ": " + LastSystemError());
  }
}

int ExitCode(const Options& options, std::span<const Outcome> outcomes) {
  int code = 0;
  for (const Outcome& outcome : outcomes) {
    if (!Faults(outcome).empty()) return kExitFailed;
    if (!Shortfalls(options, outcome).empty()) code = kExitFellShort;
  }
  return code;
}

int Main(int argc, const char* const* argv) {
  constexpr size_t kMaxMessageBytes = 1024;
  try {
    const std::optional<Options> options = ParseOptions(argc, argv);
    if (!options) return 0;
    CheckWritable(options->json_path);
    CheckWritable(options->html_path);
    CatchFirstInterrupt();
    // A closed output must not cost the report files.
    std::signal(SIGPIPE, SIG_IGN);
    RaiseDescriptorLimit();
    std::cout << DescribePlan(*options) << '\n' << std::flush;
    const std::vector<Outcome> outcomes = RunExperiment(*options, interrupted);
    WriteText(*options, outcomes, std::cout);
    const bool printed = std::cout.flush().good();
    Save(options->json_path, WriteJson, *options, outcomes);
    Save(options->html_path, WriteHtml, *options, outcomes);
    if (!printed) throw std::runtime_error("cannot write to standard output");
    return ExitCode(*options, outcomes);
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
