#pragma once

#include <iosfwd>
#include <optional>
#include <span>

#include "server/settings/settings.h"

namespace lull {

// Reads the settings: a flag beats a LULL_* variable, which beats the settings file. Returns
// nullopt once it has served --help, --version or --check-config. On bad input, throws
// std::runtime_error with one line for the user. Call it before any thread starts.
std::optional<Settings> LoadSettings(int argc, const char* const* argv);

// The same, apart from the process's environment ("NAME=value" strings) and standard streams.
std::optional<Settings> LoadSettings(std::span<const char* const> argv,
                                     std::span<const char* const> environment, std::ostream& out,
                                     std::ostream& warnings);

}  // namespace lull
