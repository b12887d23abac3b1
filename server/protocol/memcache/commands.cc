#include "server/protocol/memcache/commands.h"

#include <algorithm>
#include <array>

namespace lull::protocol::memcache {
namespace {

constexpr size_t kAny = kMaxArguments;

// The busiest come first.
constexpr auto kCommands = std::to_array<Command>({
    {"get", 1, kAny, ParseGet},
    {"set", 4, 5, ParseStorage},
    {"mg", 1, kAny, ParseMetaGet},
    {"ms", 1, kAny, ParseMetaSet},
    {"gets", 1, kAny, ParseGets},
    {"delete", 1, 3, ParseDelete},
    {"md", 1, kAny, ParseMetaDelete},
    {"mn", 0, kAny, ParseMetaNoOp},
    {"add", 4, 5, ParseStorage, Mode::kAdd},
    {"cas", 5, 6, ParseStorage, Mode::kCas},
    {"incr", 2, 3, ParseArithmetic, Mode::kIncrement},
    {"decr", 2, 3, ParseArithmetic, Mode::kDecrement},
    {"ma", 1, kAny, ParseMetaArithmetic, Mode::kIncrement},
    {"touch", 2, 3, ParseTouch},
    {"gat", 1, kAny, ParseGat},
    {"gats", 1, kAny, ParseGats},
    {"replace", 4, 5, ParseStorage, Mode::kReplace},
    {"append", 4, 5, ParseStorage, Mode::kAppend},
    {"prepend", 4, 5, ParseStorage, Mode::kPrepend},
    {"me", 0, kAny, ParseMetaDebug},
    {"flush_all", 0, 2, ParseFlushAll},
    {"stats", 0, kAny, ParseStats},
    {"lru_crawler", 2, 2, ParseCrawler},
    {"version", 0, kAny, ParseVersion},
    {"verbosity", 1, 2, ParseVerbosity},
    {"quit", 0, kAny, ParseQuit},
    {"shutdown", 0, kAny, ParseShutdown},
});

}  // namespace

const Command* FindCommand(std::string_view name) {
  const auto* const command = std::ranges::find(kCommands, name, &Command::name);
  return command == kCommands.end() ? nullptr : command;
}

}  // namespace lull::protocol::memcache
