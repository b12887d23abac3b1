#pragma once

#include <variant>

#include "client/cli/command.h"

namespace lull::cli {

// Gives the command to run, or the exit code once --help or --version has been answered. Throws
// std::invalid_argument on a bad command line.
std::variant<Command, ExitCode> ParseArguments(int argc, const char* const* argv);

}  // namespace lull::cli
