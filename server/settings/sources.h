#pragma once

#include <cstddef>
#include <iosfwd>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/settings/table.h"

// The three places that settings come from. Their readers check names and leave values as text, so
// that a value means the same everywhere. They throw std::runtime_error with one line for the user.

namespace lull {

// How much of a bad name or value a message repeats.
inline constexpr size_t kMaxEchoedBytes = 80;

struct Assignment {
  const Option* option;
  std::string text;
  std::string origin;  // for messages: "--memory", "LULL_MEMORY" or "lull.toml:3: memory"
};

struct Source {
  std::vector<Assignment> assignments;
  std::optional<std::string> config_path;
};

struct CommandLine {
  Source source;
  bool check_config = false;
};

std::string VariableFor(std::string_view option_name);

// Why a secret is not taken as a flag or from the file, where others could read it.
inline std::string WhereSecretGoes(const Option& option) {
  return "a token goes in the variable " + VariableFor(option.name) + ", or in a file named by " +
         std::string(option.name) + "-file";
}

// Returns nullopt once it has answered --help or --version on `out`.
std::optional<CommandLine> ReadFlags(std::span<const char* const> argv, std::ostream& out);

// `environment` holds "NAME=value" strings. Others set LULL_* variables too, so an unknown one is
// never an error.
Source ReadVariables(std::span<const char* const> environment, std::vector<std::string>& warnings);

std::vector<Assignment> ReadSettingsFile(const std::string& path);

}  // namespace lull
