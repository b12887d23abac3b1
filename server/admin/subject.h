#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string_view>

#include "server/admin/key_audience.h"
#include "server/protocol/context.h"

namespace lull::admin {

enum class Phase : uint8_t { kStarting, kServing, kStopping };

// The server, as the admin port sees it. The main thread keeps the atomics current.
struct Subject {
  std::string_view phase_name() const {
    if (phase == Phase::kServing) return "ready";
    return phase == Phase::kStarting ? "starting" : "stopping";
  }

  const protocol::Backend& backend;
  const KeyAudience key_audience;
  std::atomic<Phase> phase = Phase::kStarting;
  std::atomic<bool> reload_failed = false;
  std::atomic<std::chrono::sys_seconds> certificate_expiry{};  // 1970 without TLS
};

}  // namespace lull::admin
