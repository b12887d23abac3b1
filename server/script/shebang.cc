#include "server/script/shebang.h"

#include <algorithm>
#include <array>

#include "common/ascii.h"
#include "server/script/run/error_reply.h"

namespace lull::script {
namespace {

// They concern replicas, clusters and a full memory, and so change nothing here.
constexpr std::array<std::string_view, 4> kIdleFlags{"allow-oom", "allow-stale", "no-cluster",
                                                     "allow-cross-slot-keys"};

// Takes a word, which may be in quotes, from the front of a trimmed line.
std::optional<std::string_view> TakeShebangWord(std::string_view& line) {
  const bool quoted = line.starts_with('"') || line.starts_with('\'');
  const size_t end = quoted ? line.find(line.front(), 1) : line.find_first_of(" \t");
  if (quoted && end == std::string_view::npos) return std::nullopt;
  const std::string_view word = line.substr(0, end).substr(quoted ? 1 : 0);
  line = Trim(line.substr(word.size() + (quoted ? 2 : 0)));
  return word;
}

bool ParseFlags(std::string_view list, Shebang& shebang, Buffer& output) {
  for (size_t start = 0; !list.empty() && start <= list.size();) {
    const std::string_view flag = list.substr(start, list.find(',', start) - start);
    if (flag == "no-writes") {
      shebang.no_writes = true;
    } else if (std::ranges::find(kIdleFlags, flag) == kIdleFlags.end()) {
      AppendError(output, {"ERR Unexpected flag in script shebang: ", flag});
      return false;
    }
    start += flag.size() + 1;
  }
  return true;
}

}  // namespace

std::optional<Shebang> ParseShebang(std::string_view source, Buffer& output) {
  if (!source.starts_with("#!")) return Shebang{};
  const auto refuse = [&](std::string_view error, std::string_view word = {}) {
    AppendError(output, {error, word});
    return std::nullopt;
  };
  const size_t end = source.find('\n');
  if (end == std::string_view::npos) return refuse("ERR Invalid script shebang");

  std::string_view line = Trim(source.substr(0, end));
  const std::string_view engine = *TakeShebangWord(line);
  if (engine != "#!lua") return refuse("ERR Unexpected engine in script shebang: ", engine);

  constexpr std::string_view kFlags = "flags=";
  Shebang shebang{.present = true};
  while (!line.empty()) {
    const std::optional<std::string_view> option = TakeShebangWord(line);
    if (!option) return refuse("ERR Invalid engine in script shebang");
    if (!option->starts_with(kFlags)) return refuse("ERR Unknown lua shebang option: ", *option);
    if (!ParseFlags(option->substr(kFlags.size()), shebang, output)) return std::nullopt;
  }
  return shebang;
}

}  // namespace lull::script
