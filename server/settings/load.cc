#include "server/settings/load.h"

#include <unistd.h>

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>
#include <stdexcept>

#include "common/printable.h"
#include "common/units.h"
#include "server/settings/cpus.h"
#include "server/settings/sources.h"
#include "server/settings/table.h"

namespace lull {
namespace {

constexpr size_t kDefaultMemory = kGiB;
constexpr size_t kDefaultBufferMemory = 256 * kMiB;
constexpr size_t kDefaultMaxValueSize = 16 * kMiB;

// Settings in the making, and where each came from.
class Draft {
 public:
  // Later assignments win, but every one must be valid.
  void Apply(const std::vector<Assignment>& assignments) {
    for (const auto& [option, text, origin] : assignments) {
      try {
        option->parse(text, settings_);
      } catch (const std::invalid_argument& expectation) {
        throw std::runtime_error(origin + ": bad value '" + Printable(text, kMaxEchoedBytes) +
                                 "': " + expectation.what());
      }
      origins_[option->name] = origin;
    }
  }

  // Works out the defaults that depend on the machine or on other settings.
  Settings Finish() {
    if (!IsSet("workers")) settings_.workers = std::min(UsableCpus(), kMaxWorkers);
    if (!IsSet("memory")) settings_.memory = kDefaultMemory;
    if (!IsSet("buffer-memory")) {
      settings_.buffer_memory = std::max(kDefaultBufferMemory, 4 * settings_.max_value_size);
    }
    if (!IsSet("max-value-size")) {
      settings_.max_value_size =
          std::min({kDefaultMaxValueSize, settings_.memory / 4, settings_.buffer_memory / 2});
    }
    RequireRoomForTwoValues("memory", settings_.memory);
    RequireRoomForTwoValues("buffer-memory", settings_.buffer_memory);
    return settings_;
  }

  // The output is itself a settings file.
  void Print(std::ostream& out) const {
    for (const Option& option : Options()) {
      const std::string line = std::string(option.name) + " = " + option.format(settings_);
      out << std::left << std::setw(28) << line << " # " << OriginOf(option.name) << '\n';
    }
  }

 private:
  bool IsSet(std::string_view name) const { return origins_.contains(name); }

  std::string OriginOf(std::string_view name) const {
    return IsSet(name) ? origins_.at(name) : "default";
  }

  void RequireRoomForTwoValues(const std::string& budget_name, size_t budget) const {
    if (settings_.max_value_size <= budget / 2) return;
    throw std::runtime_error(OriginOf("max-value-size") + ": " +
                             FormatExactSize(settings_.max_value_size) + " is more than half of " +
                             budget_name + ", which is " + FormatExactSize(budget) + " (" +
                             OriginOf(budget_name) + ")");
  }

  Settings settings_;
  std::map<std::string_view, std::string> origins_;
};

}  // namespace

std::optional<Settings> LoadSettings(int argc, const char* const* argv) {
  std::vector<const char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) environment.push_back(*entry);
  return LoadSettings({argv, argv + argc}, environment, std::cout, std::cerr);
}

std::optional<Settings> LoadSettings(std::span<const char* const> argv,
                                     std::span<const char* const> environment, std::ostream& out,
                                     std::ostream& warnings) {
  const std::optional<CommandLine> command = ReadFlags(argv, out);
  if (!command) return std::nullopt;
  const Source& flags = command->source;
  const Source variables = ReadVariables(environment, warnings);

  Draft draft;
  if (const auto& path = flags.config_path ? flags.config_path : variables.config_path) {
    draft.Apply(ReadSettingsFile(*path));
  }
  draft.Apply(variables.assignments);
  draft.Apply(flags.assignments);
  const Settings settings = draft.Finish();

  if (!command->check_config) return settings;
  draft.Print(out);
  return std::nullopt;
}

}  // namespace lull
