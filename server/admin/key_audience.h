#pragma once

#include <cstdint>

#include "server/settings/settings.h"

namespace lull::admin {

// Who is shown the names of keys, on a server that has no tokens.
enum class KeyAudience : uint8_t { kNobody, kThisMachine, kEverybody };

// Whoever can reach the admin port learns no names that the data ports would keep from them.
inline KeyAudience KeyAudienceFor(const Settings& settings) {
  if (!settings.tls_client_ca_file.empty() || !settings.has_data_port())
    return KeyAudience::kNobody;
  if (IsLoopback(settings.admin_bind)) return KeyAudience::kThisMachine;
  const bool data_is_open = settings.allow_unauthenticated && !IsLoopback(settings.bind);
  return data_is_open ? KeyAudience::kEverybody : KeyAudience::kNobody;
}

}  // namespace lull::admin
