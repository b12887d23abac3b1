#pragma once

#include <functional>
#include <iosfwd>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/settings/settings.h"

namespace lull {

// Whether this build has it.
inline constexpr bool kHasGrpcppEngine = LULL_HAS_GRPCPP_ENGINE != 0;

// Checks what the settings point to, for --check-config, and throws if it is no good.
using FilesCheck = std::function<void(const Settings&)>;

// Reads the settings: a flag beats a LULL_* variable, which beats the settings file. Returns
// nullopt once it has served --help, --version or --check-config. On bad input, throws
// std::runtime_error with one line for the user.
std::optional<Settings> LoadSettings(int argc, const char* const* argv,
                                     const FilesCheck& check_files,
                                     std::vector<std::string>& warnings);

// All of the process that the settings depend on.
struct Surroundings {
  std::span<const char* const> environment;  // "NAME=value" strings
  std::ostream& out;
  std::vector<std::string>& warnings;
  std::optional<size_t> memory_limit{};
  FilesCheck check_files{};
  bool has_grpcpp_engine = kHasGrpcppEngine;
};

std::optional<Settings> LoadSettings(std::span<const char* const> argv,
                                     const Surroundings& surroundings);

// The names of those that differ, secrets aside.
std::vector<std::string_view> ChangedSettings(const Settings& before, const Settings& after);

}  // namespace lull
