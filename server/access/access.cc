#include "server/access/access.h"

#include <openssl/crypto.h>
#include <strings.h>

#include <algorithm>
#include <stdexcept>

#include "common/ascii.h"

namespace lull {

Tokens::Tokens(std::span<const std::string> read_write, std::span<const std::string> read_only) {
  for (const std::string& token : read_write) Add(token, Role::kWriter);
  for (const std::string& token : read_only) {
    if (std::ranges::count(read_write, token) > 0) {
      throw std::runtime_error("a read-only token is also a read-write one");
    }
    Add(token, Role::kReader);
  }
}

Role Tokens::RoleOf(std::string_view token) const {
  if (empty()) return Role::kWriter;
  if (token.empty() || token.size() > kMaxTokenSize) return Role::kStranger;
  unsigned role = 0;
  for (const Known& known : known_) {
    const size_t difference = (known.size ^ token.size()) |
                              CRYPTO_memcmp(known.padded.data(), token.data(), token.size());
    role |= static_cast<unsigned>(difference == 0) * static_cast<unsigned>(known.role);
  }
  return static_cast<Role>(role);
}

void Tokens::Add(const std::string& token, Role role) {
  Known& known = known_.emplace_back(Known{.size = token.size(), .role = role});
  token.copy(known.padded.data(), known.padded.size());
}

Role Gate::Admit(std::string_view token, const Tokens& current) {
  const Role role = current.RoleOf(token);
  if (role == Role::kStranger) wrong_tokens_.Note();
  return role;
}

std::string_view BearerToken(std::string_view authorization) {
  constexpr std::string_view kScheme = "bearer ";
  const bool matches = authorization.size() > kScheme.size() &&
                       strncasecmp(authorization.data(), kScheme.data(), kScheme.size()) == 0;
  return matches ? Trim(authorization.substr(kScheme.size())) : std::string_view();
}

}  // namespace lull
