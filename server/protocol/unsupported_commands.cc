#include "server/protocol/unsupported_commands.h"

#include <algorithm>

#include "common/ascii.h"
#include "server/log/log.h"

namespace lull::protocol {
namespace {

// Commands are letters of one case, with little else. Random secrets and stray data seldom are.
bool LooksLikeCommand(std::string_view word) {
  if (word.empty() || word.size() > UnsupportedCommands::kMaxUnknownWordSize) return false;
  const auto is_spelled_with = [word](char a, char z) {
    const auto is_letter = [=](char c) { return c >= a && c <= z; };
    const auto is_allowed = [=](char c) {
      return is_letter(c) || c == '_' || c == '.' || c == '-';
    };
    return is_letter(word.front()) && std::ranges::all_of(word, is_allowed);
  };
  return is_spelled_with('a', 'z') || is_spelled_with('A', 'Z');
}

bool MayBeShown(std::string_view word, Gate& gate) {
  return LooksLikeCommand(word) &&
         (!gate.guarded() || gate.tokens().get()->RoleOf(word) == Role::kStranger);
}

void LogFirstUse(const UnsupportedCommands::Tally& tally) {
  const std::string_view protocol = ProtocolName(tally.protocol);
  if (tally.name == UnsupportedCommands::kOther) {
    LogWarning("{}: refused an unsupported command whose name is not kept; such are counted as {}",
               protocol, tally.name);
  } else if (tally.probe) {
    LogInfo("{}: refused the unsupported command '{}', which clients usually manage without",
            protocol, tally.name);
  } else {
    LogWarning("{}: refused the unsupported command '{}'; further uses are only counted", protocol,
               tally.name);
  }
}

}  // namespace

std::string UnsupportedCommands::Use::Name() const {
  std::string name(parent);
  if (!name.empty()) name += '|';
  for (const char c : word) name += ToLower(c);
  return name;
}

void UnsupportedCommands::Note(const Use& use, Gate& gate) {
  if (use.role == Role::kStranger) return;
  const bool named = use.kind != Kind::kUnknown || MayBeShown(use.word, gate);
  const Tally tally = Add(use.protocol, named ? use.Name() : std::string(kOther), use.kind);
  if (tally.calls == 1) LogFirstUse(tally);
}

std::vector<UnsupportedCommands::Tally> UnsupportedCommands::Tallies() const {
  const std::lock_guard lock(mutex_);
  std::vector<Tally> tallies;
  tallies.reserve(counts_.size());
  for (const auto& [key, count] : counts_) {
    tallies.push_back({key.first, key.second, count.probe, count.calls});
  }
  return tallies;
}

UnsupportedCommands::Tally UnsupportedCommands::Add(Protocol protocol, std::string name,
                                                    Kind kind) {
  std::pair key(protocol, std::move(name));
  const std::lock_guard lock(mutex_);
  if (kind == Kind::kUnknown && key.second != kOther && !counts_.contains(key)) {
    if (unknown_names_ < kMaxUnknownNames) {
      ++unknown_names_;
    } else {
      key.second = kOther;
    }
  }
  Count& count = counts_.try_emplace(key, Count{.probe = kind == Kind::kProbe}).first->second;
  return {protocol, std::move(key.second), count.probe, ++count.calls};
}

}  // namespace lull::protocol
