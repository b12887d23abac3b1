#include "client/cli/arguments.h"

#include "client/access_flags.h"
#include "common/flags.h"
#include "common/version.h"

namespace lull::cli {
namespace {

constexpr const char* kFooter = R"(Examples:
  lull-cli set greeting hello --ttl 10m
  lull-cli get greeting
  lull-cli set logo < logo.png
  lull-cli scan user: --json
  lull-cli set -- -key -value       (after --, nothing is a flag)

Exit codes: 0 done, 1 no such key or condition not met, 2 bad usage, 3 the call failed.)";

// The shared options are declared on the program and on each verb, so they may stand anywhere.
void AddSharedOptions(CLI::App& app, Command& command) {
  app.add_option("-s,--server", command.server,
                 "HOST:PORT, unix:PATH, or nodes with commas between")
      ->type_name("ADDRESS")
      ->capture_default_str();
  AddDuration(app, "--timeout", command.client.timeout, "How long each call may take")
      ->default_str(FormatDuration(command.client.timeout));
  app.add_flag("--json", command.json, "Print JSON, one object a line");
  AddAccessFlags(app, command.client);
}

CLI::App& AddVerb(CLI::App& app, Command& command, Verb verb, const std::string& name,
                  const std::string& help) {
  CLI::App& subcommand = *app.add_subcommand(name, help);
  subcommand.callback([&command, verb] { command.verb = verb; });
  AddSharedOptions(subcommand, command);
  return subcommand;
}

CLI::App& AddKeyVerb(CLI::App& app, Command& command, Verb verb, const std::string& name,
                     const std::string& help) {
  CLI::App& subcommand = AddVerb(app, command, verb, name, help);
  subcommand.add_option("key", command.key, "The item's key")->required();
  return subcommand;
}

void AddGet(CLI::App& app, Command& command) {
  CLI::App& get =
      AddKeyVerb(app, command, Verb::kGet, "get", "Print a value: raw, or escaped on a terminal");
  AddInteger<uint64_t>(get, "--known-version", command.known_version,
                       "Only if the item no longer has this version");
  auto* lease =
      AddDuration(get, "--lease", command.lease,
                  "If it is missing or stale, ask for a lease of this length to refill it");
  AddDuration(get, "--refresh", command.refresh,
              "Ask for the lease also if it has less than this left")
      ->needs(lease);
}

void AddSet(CLI::App& app, Command& command) {
  CLI::App& set = AddKeyVerb(app, command, Verb::kSet, "set", "Store a value");
  auto* value = set.add_option_function<std::string>(
      "value", [&command](const std::string& text) { command.value = text; },
      "The value; without it, --file or standard input is read");
  set.add_option("-f,--file", command.value_file, "Read the value from a file")
      ->type_name("FILE")
      ->excludes(value);
  AddDuration(set, "--ttl", command.ttl, "Expire after this long, such as 30s or 2h");
  set.add_flag("--keep-ttl", command.keep_ttl, "Keep an existing item's expiry");
  AddInteger<uint32_t>(set, "--flags", command.flags, "32 bits to keep with the value");
  auto* absent = set.add_flag("--if-absent", command.if_absent, "Only if the key does not exist");
  auto* present =
      set.add_flag("--if-present", command.if_present, "Only if the key exists")->excludes(absent);
  AddInteger<uint64_t>(set, "--if-version", command.if_version,
                       "Only if the item has this version or lease token")
      ->excludes(absent, present);
}

void AddVerbs(CLI::App& app, Command& command) {
  AddGet(app, command);
  AddSet(app, command);

  CLI::App& del = AddKeyVerb(app, command, Verb::kDelete, "del", "Remove an item");
  AddInteger<uint64_t>(del, "--if-version", command.if_version, "Only if it has this version");

  CLI::App& incr = AddKeyVerb(app, command, Verb::kIncrement, "incr", "Add to a counter");
  AddInteger<int64_t>(incr, "delta", command.delta, "The amount, which may be negative")
      ->default_str(std::to_string(command.delta));
  AddDuration(incr, "--ttl", command.ttl, "The time to live if this creates the counter");

  CLI::App& touch = AddKeyVerb(app, command, Verb::kTouch, "touch", "Set an item's time to live");
  AddDuration(touch, "ttl", command.ttl, "Such as 30s or 2h; 0 for no expiry")->required();

  CLI::App& invalidate = AddKeyVerb(app, command, Verb::kInvalidate, "invalidate",
                                    "Mark an item stale, so that one reader refills it");
  AddDuration(invalidate, "--ttl", command.ttl, "Serve the stale value for at most this long");

  CLI::App& release = AddKeyVerb(app, command, Verb::kRelease, "release", "Give up a lease");
  AddInteger<uint64_t>(release, "token", command.lease_token, "As get --lease gave it")->required();

  AddVerb(app, command, Verb::kDeletePrefix, "del-prefix", "Remove the items under a prefix")
      .add_option("prefix", command.prefix, "What their keys start with")
      ->required();

  CLI::App& scan = AddVerb(app, command, Verb::kScan, "scan", "List keys, in no particular order");
  scan.add_option("prefix", command.prefix, "Only keys that start with this");
  AddInteger<uint64_t>(scan, "--limit", command.limit, "Stop after this many keys", 1);
  scan.add_flag("--null", command.null_separated, "End each key with a NUL byte, for xargs -0");

  CLI::App& watch = AddVerb(app, command, Verb::kWatch, "watch", "Print changes as they happen");
  watch.add_option("prefixes", command.prefixes, "Only to keys that start with one of these");
  AddInteger<uint64_t>(watch, "--limit", command.limit, "Stop after this many changes", 1);

  CLI::App& top = AddVerb(app, command, Verb::kTop, "top", "List the most read keys");
  AddInteger<uint32_t>(top, "--limit", command.top, "How many, up to 1000", 1)
      ->default_str(std::to_string(command.top));
  AddDuration(top, "--every", command.every, "List them again at this interval, until Ctrl-C");

  AddVerb(app, command, Verb::kStats, "stats", "Print the server's counters");
  AddVerb(app, command, Verb::kSnapshot, "snapshot", "Save a backup of the cache, for --restore")
      .add_option("file", command.snapshot_file, "Where, on this machine")
      ->capture_default_str();
  AddVerb(app, command, Verb::kFlush, "flush", "Remove every item");
}

}  // namespace

std::variant<Command, ExitCode> ParseArguments(int argc, const char* const* argv) {
  Command command;
  TakeTokenFromEnvironment(command.client);
  CLI::App app("Reads and changes a Lull cache.", "lull-cli");
  app.set_version_flag("--version", "lull-cli " + std::string(ReleaseVersion()));
  app.require_subcommand(0, 1);
  AddSharedOptions(app, command);
  AddVerbs(app, command);
  app.footer(kFooter);  // last, or every verb would inherit it

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return ExitCode::kDone;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + "; see --help");
  }
  if (app.get_subcommands().empty()) {
    throw std::invalid_argument("expected get, set or another command; see --help");
  }
  return command;
}

}  // namespace lull::cli
