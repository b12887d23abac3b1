#include <toml++/toml.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "common/files.h"
#include "common/printable.h"
#include "server/settings/sources.h"
#include "server/settings/spelling.h"

namespace lull {
namespace {

[[noreturn]] void Refuse(const std::string& place, const std::string& cause) {
  throw std::runtime_error(place + ": " + cause);
}

std::string Place(const std::string& path, const toml::source_region& region) {
  return Printable(path) + ":" + std::to_string(region.begin.line);
}

std::string_view LineOf(std::string_view text, size_t number) {
  for (size_t line = 1; line < number; ++line) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find_first_of("\r\n"));
}

// The usual mistake is `memory = 512MiB`, of which the parser's own account is no help.
bool LacksQuotes(std::string_view line) {
  line = line.substr(0, line.find('#'));
  const size_t equals = line.find('=');
  if (equals == std::string_view::npos) return false;
  const std::string_view value = line.substr(equals + 1);
  return value.find_first_of("\"'[{") == std::string_view::npos &&
         value.find_first_not_of(" \t0123456789") != std::string_view::npos;
}

toml::table ParseToml(const std::string& path) {
  const std::string text = ReadTextFile(path, "settings file");
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const std::string place = Place(path, error.source());
    const std::string_view line = LineOf(text, error.source().begin.line);
    if (error.description().find("utf-8") != std::string_view::npos) {
      Refuse(place, "the file is not in UTF-8; save it as UTF-8");
    }
    if (LacksQuotes(line)) {
      const bool may_be_secret = line.substr(0, line.find('=')).find("token") != line.npos;
      Refuse(place, "'" + Printable(line, may_be_secret ? line.find('=') : kMaxEchoedBytes) +
                        "': a value other than a whole number needs straight quotes (\")");
    }
    Refuse(place, Printable(error.description()));
  }
}

Assignment ReadEntry(const std::string& place, std::string_view key, const toml::node& value) {
  const std::string shown_key = Printable(key, kMaxEchoedBytes);
  if (value.is_table() || value.is_array_of_tables()) {
    Refuse(place, "unexpected section '" + shown_key + "'; settings go at the top level");
  }
  const Option* const option = FindOption(CanonicalName(key));
  if (option == nullptr) {
    const std::optional<std::string_view> guess = BestGuess(key, OptionNames());
    Refuse(place, "unknown setting '" + shown_key + "'; " +
                      (guess ? "did you mean '" + std::string(*guess) + "'?" : "see --help"));
  }
  const std::string origin = place + ": " + shown_key;
  if (option->form == Option::Form::kSecret) Refuse(origin, WhereSecretGoes(*option));
  if (const auto* on = value.as_boolean(); on != nullptr && option->form == Option::Form::kSwitch) {
    return {option, on->get() ? "true" : "false", origin};
  }
  if (const auto* text = value.as_string()) return {option, text->get(), origin};
  if (const auto* number = value.as_integer()) {
    return {option, std::to_string(number->get()), origin};
  }
  Refuse(origin, "expected a whole number or text in quotes");
}

}  // namespace

std::vector<Assignment> ReadSettingsFile(const std::string& path) {
  const toml::table table = ParseToml(path);
  std::map<toml::source_position, const toml::key*> keys_in_file_order;
  for (const auto& [key, value] : table) keys_in_file_order[key.source().begin] = &key;

  std::vector<Assignment> assignments;
  for (const auto& [position, key] : keys_in_file_order) {
    Assignment entry = ReadEntry(Place(path, key->source()), key->str(), table.at(key->str()));
    const auto earlier = std::ranges::find(assignments, entry.option, &Assignment::option);
    if (earlier != assignments.end()) Refuse(entry.origin, "already set at " + earlier->origin);
    assignments.push_back(std::move(entry));
  }
  return assignments;
}

}  // namespace lull
