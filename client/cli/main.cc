#include <exception>
#include <iostream>
#include <stdexcept>

#include "client/cli/arguments.h"
#include "client/cli/run.h"
#include "common/printable.h"

namespace lull::cli {
namespace {

ExitCode Main(int argc, const char* const* argv) {
  constexpr size_t kMaxMessageBytes = 1024;
  try {
    const auto parsed = ParseArguments(argc, argv);
    const auto* command = std::get_if<Command>(&parsed);
    const ExitCode code = command != nullptr ? Run(*command) : std::get<ExitCode>(parsed);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return code;
  } catch (const std::invalid_argument& error) {  // these quote the user's own text
    std::cerr << "lull-cli: " << Printable(error.what(), kMaxMessageBytes) << '\n';
    return ExitCode::kUsage;
  } catch (const std::exception& error) {
    std::cerr << "lull-cli: " << error.what() << '\n';
    return ExitCode::kError;
  }
}

}  // namespace
}  // namespace lull::cli

int main(int argc, char** argv) { return static_cast<int>(lull::cli::Main(argc, argv)); }
