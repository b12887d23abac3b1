#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/protocol/context.h"
#include "server/protocol/grpc/status.h"

namespace lull::protocol::grpc {

inline constexpr size_t kMaxBatchSize = 100'000;
inline constexpr uint64_t kMaxTtlMs = uint64_t{100} * 36525 * 24 * 3600 * 10;  // 100 years
// Watches never end by themselves. If they could take every stream, other calls would wait in the
// client for ever.
inline constexpr uint32_t kMaxWatchesPerConnection = 1024;
inline constexpr uint32_t kMaxStreamsPerConnection = 2 * kMaxWatchesPerConnection;
inline constexpr uint32_t kMaxHeaderListSize = 32 * 1024;

// The limits that follow from the settings and the caller's role, and the errors for passing any.
class Limits {
 public:
  Limits(const Backend& backend, Role role) : backend_(backend), role_(role) {}

  Role role() const { return role_; }
  void set_role(Role role) { role_ = role; }
  Status CheckRole(Role least) const;

  size_t max_value_size() const { return backend_.store.options().max_value_size; }
  // Of one request message, after inflating.
  size_t max_request_size() const;
  // Replies that can be split are split at this size.
  size_t max_reply_size() const;

  Status RequestTooLarge() const;
  static Status TooManyWatches();

  // `field` is the name for the message.
  static Status CheckKey(std::string_view field, std::string_view key);
  static Status CheckDuration(std::string_view field, uint64_t milliseconds);
  static Status CheckBatchSize(std::string_view field, size_t size);
  Status CheckValue(std::string_view value) const;

 private:
  const Backend& backend_;
  Role role_;
};

}  // namespace lull::protocol::grpc
