#pragma once

#include "client/cli/command.h"

namespace lull::cli {

// Carries out the command and prints its outcome. Throws std::invalid_argument for bad input, and
// std::runtime_error if a call fails.
ExitCode Run(const Command& command);

}  // namespace lull::cli
