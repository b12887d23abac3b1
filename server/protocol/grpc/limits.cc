#include "server/protocol/grpc/limits.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/units.h"

namespace lull::protocol::grpc {
namespace {

constexpr size_t kRoomForKeyAndFields = 8 * kKiB;

}  // namespace

Status Limits::CheckRole(Role least) const {
  if (role_ >= least) return {};
  if (role_ == Role::kReader) return {Code::kPermissionDenied, "the token is read-only"};
  return {Code::kUnauthenticated, "the call needs a valid token, as authorization: Bearer TOKEN"};
}

size_t Limits::max_request_size() const {
  if (role_ == Role::kStranger) return kMaxStrangerRequest;
  return std::max(max_value_size() + kRoomForKeyAndFields,
                  std::min(kMaxBatchedRequestSize, backend_.buffers.limit() / 2));
}

// Stock clients refuse more than 4 MiB.
size_t Limits::max_reply_size() const { return std::min(4 * kMiB, backend_.buffers.limit() / 8); }

Status Limits::RequestTooLarge() const {
  if (role_ == Role::kStranger) return CheckRole(Role::kReader);
  return {Code::kResourceExhausted,
          fmt::format("the request message is larger than the limit of {} bytes; "
                      "the limit for one value is {} bytes (max-value-size)",
                      max_request_size(), max_value_size())};
}

Status Limits::TooManyWatches() {
  return {Code::kResourceExhausted,
          fmt::format("the connection has reached its limit of {} watches; "
                      "give one watch several prefixes, or open another connection",
                      kMaxWatchesPerConnection)};
}

Status Limits::CheckKey(std::string_view field, std::string_view key) {
  if (!key.empty() && key.size() <= store::kMaxKeySize) return {};
  const std::string problem = key.empty() ? "is empty" : fmt::format("has {} bytes", key.size());
  return {Code::kInvalidArgument,
          fmt::format("{} {}; a key has 1 to {} bytes", field, problem, store::kMaxKeySize)};
}

Status Limits::CheckDuration(std::string_view field, uint64_t milliseconds) {
  if (milliseconds <= kMaxTtlMs) return {};
  return {Code::kInvalidArgument,
          fmt::format("{} is {}; the limit is {} (100 years), and 0 means none", field,
                      milliseconds, kMaxTtlMs)};
}

Status Limits::CheckBatchSize(std::string_view field, size_t size) {
  if (size <= kMaxBatchSize) return {};
  return {Code::kResourceExhausted,
          fmt::format("{} has {} entries; the limit is {}", field, size, kMaxBatchSize)};
}

Status Limits::CheckValue(std::string_view value) const {
  if (value.size() <= max_value_size()) return {};
  return {Code::kResourceExhausted,
          fmt::format("value has {} bytes; the limit is {} (max-value-size)", value.size(),
                      max_value_size())};
}

}  // namespace lull::protocol::grpc
