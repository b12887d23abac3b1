#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>

// Name the fields that you set, as in {.ttl = 10s}: later releases add fields to these structs.
namespace lull {
inline namespace client_v1 {

struct ClientOptions {
  // How long a call may take, queueing and retries included, unless it sets its own timeout.
  std::chrono::milliseconds timeout{5000};
  // While the server cannot be reached, calls wait for it until their timeout. Otherwise they fail
  // at once with kUnavailable. The client keeps reconnecting either way.
  bool wait_for_server = false;
  // The pause between attempts to connect grows from 100 ms to this.
  std::chrono::milliseconds max_reconnect_backoff{2000};
  // Bounds on the calls that have begun and not ended, and on the bytes of their requests. A call
  // that would pass one fails with kResourceExhausted.
  size_t max_pending_calls = 100'000;
  size_t max_pending_bytes = size_t{256} << 20;
};

// Replaces ClientOptions::timeout for one call. With zero or less, the call fails unsent.
using Timeout = std::optional<std::chrono::milliseconds>;

// The time to live of an item that does not expire.
inline constexpr std::chrono::milliseconds kNoExpiry{0};

struct Always {};
struct IfAbsent {};
struct IfPresent {};
struct IfVersion {
  uint64_t version = 0;
};

struct CallOptions {
  Timeout timeout{};
};

struct GetOptions {
  Timeout timeout{};
};

struct SetOptions {
  std::chrono::milliseconds ttl = kNoExpiry;
  // Leaves an existing item's expiry as it is. `ttl` then applies only to a new item.
  bool keep_ttl = false;
  // Any 32 bits to keep with the value.
  uint32_t flags = 0;
  std::variant<Always, IfAbsent, IfPresent, IfVersion> condition{};
  Timeout timeout{};
};

struct DeleteOptions {
  std::variant<Always, IfVersion> condition{};
  Timeout timeout{};
};

struct IncrementOptions {
  // Applies to a counter that the call creates. An existing one keeps its expiry.
  std::chrono::milliseconds ttl = kNoExpiry;
  Timeout timeout{};
};

struct ScanOptions {
  std::string prefix{};
  // Empty for the first page, then the previous page's next_cursor.
  std::string cursor{};
  // The most keys on the page, up to 10,000. With 0 the server chooses.
  uint32_t limit = 0;
  Timeout timeout{};
};

struct BatchSetItem {
  std::string key{};
  std::string value{};
  std::chrono::milliseconds ttl = kNoExpiry;
  uint32_t flags = 0;
};

}  // namespace client_v1
}  // namespace lull
