#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/tokens.h"
#include "server/access/refusal_log.h"
#include "server/access/reloadable.h"

namespace lull {

// What a client may do. Each may do all that those before it may.
enum class Role : uint8_t { kStranger, kReader, kWriter };

// The longest request that is buffered for a stranger.
inline constexpr size_t kMaxStrangerRequest = 4096;

// The tokens that the server knows. With none, everybody is a writer.
class Tokens {
 public:
  Tokens() = default;
  // Each satisfies IsToken(). Throws std::runtime_error if one is in both lists.
  Tokens(std::span<const std::string> read_write, std::span<const std::string> read_only);

  bool empty() const { return known_.empty(); }
  // Its time depends on the length of `token` and the number known, and on nothing else.
  Role RoleOf(std::string_view token) const;

 private:
  struct Known {
    std::array<char, kMaxTokenSize> padded{};
    size_t size = 0;
    Role role = Role::kStranger;
  };

  void Add(const std::string& token, Role role);

  std::vector<Known> known_;
};

// Decides who a client is. Thread-safe.
class Gate {
 public:
  explicit Gate(Tokens tokens) : guarded_(!tokens.empty()), tokens_(std::move(tokens)) {}

  bool guarded() const { return guarded_; }
  Role role_without_token() const { return guarded_ ? Role::kStranger : Role::kWriter; }
  // A guarded gate is never to be given an empty set.
  Reloadable<Tokens>& tokens() { return tokens_; }

  // These count and log a wrong token. The first takes a lock; the second is for every call.
  Role Admit(std::string_view token) { return Admit(token, *tokens_.get()); }
  Role Admit(std::string_view token, const Tokens& current);
  uint64_t wrong_tokens() const { return wrong_tokens_.count(); }

 private:
  const bool guarded_;
  Reloadable<Tokens> tokens_;
  alignas(64) RefusalLog wrong_tokens_{"refused a wrong token"};
};

// The token in an authorization header. Empty unless its scheme is Bearer.
std::string_view BearerToken(std::string_view authorization);

}  // namespace lull
