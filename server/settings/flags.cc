#include <CLI/CLI.hpp>
#include <ostream>
#include <stdexcept>

#include "common/printable.h"
#include "common/version.h"
#include "server/settings/sources.h"
#include "server/settings/spelling.h"

namespace lull {
namespace {

constexpr const char* kFooter =
    "Each setting is also a variable (LULL_GRPC_PORT) and a key in the settings file\n"
    "(grpc-port). A flag overrides a variable, which overrides the file. Sizes are\n"
    "binary: 512m, 512MB and 512MiB are the same. A token may also be given in\n"
    "LULL_AUTH_TOKEN or LULL_READ_ONLY_TOKEN.";

[[noreturn]] void RefuseArgument(std::string_view argument) {
  if (!argument.starts_with('-')) {
    throw std::runtime_error(
        "unexpected argument '" + Printable(argument, kMaxEchoedBytes) +
        (argument.ends_with(".toml") ? "'; a settings file follows --config" : "'; see --help"));
  }
  const std::string_view flag = argument.substr(0, argument.find('='));
  const std::string_view name = flag.substr(std::min(flag.find_first_not_of('-'), flag.size()));
  if (const Option* option = FindOption(name);
      option != nullptr && option->form == Option::Form::kSecret) {
    throw std::runtime_error("there is no flag " + Printable(flag) + ": " +
                             WhereSecretGoes(*option));
  }
  std::vector<std::string_view> names = OptionNames();
  names.insert(names.end(), {"config", "check-config", "help", "version"});
  const std::optional<std::string_view> guess = BestGuess(name, names);
  throw std::runtime_error("unknown flag " + Printable(flag, kMaxEchoedBytes) + "; " +
                           (guess ? "did you mean --" + std::string(*guess) + "?" : "see --help"));
}

}  // namespace

std::optional<CommandLine> ReadFlags(std::span<const char* const> argv, std::ostream& out) {
  CommandLine command;
  CLI::App app("Lull, a cache server for read-mostly data.", "lull-server");
  app.footer(kFooter);
  app.allow_extras();  // to refuse them with a suggestion
  app.option_defaults()->take_last();
  app.set_version_flag("--version", "lull-server " + std::string(ReleaseVersion()));
  app.add_flag("--check-config", command.check_config, "Print the effective settings and exit");
  app.add_option_function<std::string>(
         "--config", [&](const std::string& path) { command.source.config_path = path; },
         "Settings file in TOML [none]")
      ->type_name("FILE");
  for (const Option& option : Options()) {
    const std::string flag = "--" + std::string(option.name);
    const auto assign = [&command, &option, flag](const std::string& text) {
      if (text.starts_with("--")) throw std::runtime_error(flag + " needs a value");
      command.source.assignments.push_back({&option, text, flag});
    };
    const auto flip = [assign](int64_t count) { assign(count > 0 ? "true" : "false"); };
    const std::string help(option.help);
    if (option.form == Option::Form::kValue) {
      app.add_option_function<std::string>(flag, assign, help)
          ->type_name(std::string(option.placeholder))
          ->group("Settings");
    } else if (option.form == Option::Form::kSwitch) {
      app.add_flag_function(flag, flip, help)->group("Settings");
    }
  }

  try {
    app.parse(static_cast<int>(argv.size()), argv.data());
  } catch (const CLI::Success& request) {
    app.exit(request, out);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::runtime_error(Printable(error.what()));
  }
  if (const auto extras = app.remaining(); !extras.empty()) RefuseArgument(extras.front());
  return command;
}

}  // namespace lull
