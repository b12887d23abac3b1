#include "server/settings/load.h"

#include <unistd.h>

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>
#include <stdexcept>

#include "common/printable.h"
#include "common/units.h"
#include "server/settings/machine.h"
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
  Settings Finish(const Surroundings& surroundings) {
    if (!IsSet("admin-bind")) settings_.admin_bind = settings_.bind;
    if (!IsSet("workers")) {
      const auto pinned = static_cast<unsigned>(settings_.worker_cpus.size());
      settings_.workers = pinned > 0 ? pinned : std::min(UsableCpus(), kMaxWorkers);
    }
    FinishSizes(surroundings.memory_limit.value_or(SIZE_MAX));
    Require(settings_.grpc_engine != GrpcEngine::kGrpcpp || surroundings.has_grpcpp_engine,
            "grpc-engine", "this server was built without the grpcpp engine; use asio");
    CheckPorts();
    CheckAccess();
    return settings_;
  }

  // The output is itself a settings file.
  void Print(std::ostream& out) const {
    for (const Option& option : Options()) {
      if (option.form != Option::Form::kSecret) {
        const std::string line = std::string(option.name) + " = " + option.format(settings_);
        out << std::left << std::setw(28) << line << " # " << OriginOf(option.name) << '\n';
      } else if (IsSet(option.name)) {
        out << "# " << OriginOf(option.name) << " is set\n";
      }
    }
  }

 private:
  bool IsSet(std::string_view name) const { return origins_.contains(name); }

  std::string OriginOf(std::string_view name) const {
    return IsSet(name) ? origins_.at(name) : "default";
  }

  void FinishSizes(size_t memory_limit) {
    // The last quarter is for code, stacks, TLS state and the kernel's socket buffers.
    const auto share = [memory_limit](size_t percent) {
      return std::max(memory_limit / 100 * percent / kMiB * kMiB, kMiB);
    };
    if (!IsSet("memory")) settings_.memory = std::min(kDefaultMemory, share(60));
    if (!IsSet("buffer-memory")) {
      settings_.buffer_memory =
          std::max(std::min(kDefaultBufferMemory, share(15)), 4 * settings_.max_value_size);
    }
    if (!IsSet("max-value-size")) {
      settings_.max_value_size =
          std::min({kDefaultMaxValueSize, settings_.memory / 4, settings_.buffer_memory / 2});
    }
    RequireRoomForTwoValues("memory", settings_.memory);
    RequireRoomForTwoValues("buffer-memory", settings_.buffer_memory);
  }

  // The kernel would tell only once both listen, which is after any snapshot has loaded.
  void CheckPorts() const {
    std::map<uint16_t, std::string> names;
    const auto claim = [&](const std::string& name, std::optional<uint16_t> port) {
      if (!port || *port == 0) return;
      const auto [owner, is_new] = names.emplace(*port, name);
      Require(is_new, name, "port " + std::to_string(*port) + " is in use as " + owner->second);
    };
    claim("grpc-port", settings_.grpc_port);
    claim("resp-port", settings_.resp_port);
    claim("memcache-port", settings_.memcache_port);
    if (settings_.admin_bind == settings_.bind) claim("admin-port", settings_.admin_port);
  }

  void CheckAccess() const {
    const Settings& set = settings_;
    const bool has_tls = !set.tls_cert_file.empty();
    Require(!has_tls || !set.tls_key_file.empty(), "tls-cert-file", "needs tls-key-file");
    Require(has_tls || set.tls_key_file.empty(), "tls-key-file", "needs tls-cert-file");
    Require(has_tls || set.tls_client_ca_file.empty(), "tls-client-ca-file", "needs tls-cert-file");
    Require(has_tls || !set.admin_tls, "admin-tls", "needs tls-cert-file");
    for (const std::string name : {"auth-token", "read-only-token"}) {
      const std::string file_variable = VariableFor(name + "-file");
      Require(!IsSet(name) || OriginOf(name + "-file") != file_variable, name,
              "does not go with " + file_variable);
    }

    const bool has_port = set.has_data_port();
    Require(has_port || !(set.grpc_socket + set.resp_socket + set.memcache_socket).empty(),
            "grpc-port", "is off, and there is no other port or socket for clients");
    const bool guarded = set.has_tokens() || !set.tls_client_ca_file.empty();
    Require(!has_port || guarded || set.allow_unauthenticated || IsLoopback(set.bind), "bind",
            set.bind + " would let anyone who can reach it read and change the cache; set " +
                "auth-token-file, LULL_AUTH_TOKEN or tls-client-ca-file, or else " +
                "allow-unauthenticated");
  }

  void Require(bool holds, std::string_view name, const std::string& fault) const {
    if (!holds) throw std::runtime_error(OriginOf(name) + ": " + fault);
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

std::optional<Settings> LoadSettings(int argc, const char* const* argv,
                                     const FilesCheck& check_files,
                                     std::vector<std::string>& warnings) {
  std::vector<const char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) environment.push_back(*entry);
  return LoadSettings({argv, argv + argc},
                      {environment, std::cout, warnings, CgroupMemoryLimit(), check_files});
}

std::optional<Settings> LoadSettings(std::span<const char* const> argv,
                                     const Surroundings& surroundings) {
  const std::optional<CommandLine> command = ReadFlags(argv, surroundings.out);
  if (!command) return std::nullopt;
  const Source& flags = command->source;
  const Source variables = ReadVariables(surroundings.environment, surroundings.warnings);

  Draft draft;
  const auto& path = flags.config_path ? flags.config_path : variables.config_path;
  if (path) draft.Apply(ReadSettingsFile(*path));
  draft.Apply(variables.assignments);
  draft.Apply(flags.assignments);
  Settings settings = draft.Finish(surroundings);
  settings.config_file = path.value_or("");

  if (!command->check_config) return settings;
  if (surroundings.check_files) surroundings.check_files(settings);
  draft.Print(surroundings.out);
  return std::nullopt;
}

std::vector<std::string_view> ChangedSettings(const Settings& before, const Settings& after) {
  std::vector<std::string_view> names;
  for (const Option& option : Options()) {
    if (option.form == Option::Form::kSecret) continue;
    if (option.format(before) != option.format(after)) names.push_back(option.name);
  }
  return names;
}

}  // namespace lull
