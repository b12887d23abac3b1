#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/settings/settings.h"

namespace lull {

inline constexpr unsigned kMaxWorkers = 1024;

// One setting. Its flag, variable, file key, help and --check-config line all come from this.
struct Option {
  enum class Form : uint8_t {
    kValue,
    kSwitch,  // its flag needs no value
    kSecret,  // only a variable, and never shown
  };

  std::string_view name;  // as in the flag, without the leading dashes
  std::string_view placeholder;
  std::string_view help;
  // Throws std::invalid_argument with what it expected.
  void (*parse)(std::string_view text, Settings& settings);
  // Gives the value in TOML.
  std::string (*format)(const Settings& settings);
  Form form = Form::kValue;
};

std::span<const Option> Options();

std::vector<std::string_view> OptionNames();

// Null if no option has this name.
const Option* FindOption(std::string_view name);

}  // namespace lull
