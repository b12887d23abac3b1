#pragma once

#include <CLI/CLI.hpp>
#include <chrono>
#include <limits>
#include <stdexcept>
#include <string>

#include "common/decimal.h"
#include "common/units.h"

// Typed command-line options for the tools. CLI11's own conversions read "010" as 8 and "-1" as the
// largest unsigned number, so these parse for themselves. A bad value throws std::invalid_argument
// out of CLI::App::parse, with a message that holds the user's text unescaped.
namespace lull {

// `parse` turns a string into an optional value. `expected` completes the sentence "X is not ...".
template <typename Target, typename Parse>
CLI::Option* AddParsed(CLI::App& app, const std::string& name, Target& target,
                       const std::string& help, const std::string& expected, Parse parse) {
  const auto assign = [&target, name, expected, parse](const CLI::results_t& words) {
    const std::string& text = words.front();
    const auto value = parse(text);
    if (!value) throw std::invalid_argument(name + ": '" + text + "' is not " + expected);
    target = *value;
    return true;
  };
  return app.add_option(name, CLI::callback_t(assign), help);
}

template <typename Integer, typename Target>
CLI::Option* AddInteger(CLI::App& app, const std::string& name, Target& target,
                        const std::string& help,
                        Integer least = std::numeric_limits<Integer>::min(),
                        Integer most = std::numeric_limits<Integer>::max()) {
  const std::string expected =
      "a whole number from " + std::to_string(least) + " to " + std::to_string(most);
  const auto parse = [=](const std::string& text) { return ParseNumber(text, least, most); };
  return AddParsed(app, name, target, help, expected, parse)->type_name("N");
}

inline CLI::Option* AddDuration(CLI::App& app, const std::string& name,
                                std::chrono::milliseconds& target, const std::string& help) {
  return AddParsed(app, name, target, help, "a duration such as 250ms, 10s or 2h", ParseDuration)
      ->type_name("DURATION");
}

}  // namespace lull
