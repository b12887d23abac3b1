#include "common/ascii.h"
#include "common/printable.h"
#include "server/settings/sources.h"
#include "server/settings/spelling.h"

namespace lull {
namespace {

constexpr std::string_view kPrefix = "LULL_";

}  // namespace

std::string VariableFor(std::string_view option_name) {
  std::string variable(option_name);
  for (char& c : variable) {
    if (c == '-') c = '_';
    if (c >= 'a' && c <= 'z') c -= 'a' - 'A';
  }
  return std::string(kPrefix) + variable;
}

Source ReadVariables(std::span<const char* const> environment, std::vector<std::string>& warnings) {
  std::vector<std::string_view> names = OptionNames();
  names.emplace_back("config");

  Source source;
  for (const std::string_view entry : environment) {
    const size_t equals = entry.find('=');
    if (!entry.starts_with(kPrefix) || equals == std::string_view::npos) continue;
    const std::string variable(entry.substr(0, equals));
    // Environment files leave blanks and carriage returns behind.
    const std::string_view value = Trim(entry.substr(equals + 1));
    const std::optional<std::string_view> name = NearMiss(variable.substr(kPrefix.size()), names);
    if (!name || value.empty()) continue;

    if (variable != VariableFor(*name)) {
      warnings.push_back("ignoring " + Printable(variable) + "; did you mean " +
                         VariableFor(*name) + "?");
    } else if (value.starts_with("tcp://")) {
      // Kubernetes sets LULL_GRPC_PORT=tcp://host:port for a service named lull-grpc.
      warnings.push_back("ignoring " + variable + ", which holds a service link");
    } else if (*name == "config") {
      source.config_path = value;
    } else {
      source.assignments.push_back({FindOption(*name), std::string(value), variable});
    }
  }
  return source;
}

}  // namespace lull
