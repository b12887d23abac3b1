#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>

#include "common/grpc/fields.h"
#include "lull/options.h"
#include "lull/v1/cache.pb.h"

// Describes single-key calls, each as its entry in a PipelineRequest. They point to the key and
// value that they are given. Durations must not be negative.
namespace lull {
inline namespace client_v1 {

template <typename... Fields>
auto BatchEntry(v1::Operation::KindCase kind, std::string_view key, const Fields&... fields) {
  constexpr int kKeyField = v1::GetRequest::kKeyFieldNumber;  // and that of every other request
  const wire::Nested operation(kind, wire::Message(wire::Bytes{kKeyField, key}, fields...));
  return wire::Nested<decltype(operation)>(v1::PipelineRequest::kOperationsFieldNumber, operation);
}

inline wire::Varint DurationField(int field, std::chrono::milliseconds duration) {
  return {field, static_cast<uint64_t>(duration.count())};
}

wire::OptionalVarint IfVersionField(int field, const auto& condition) {
  const auto* const wanted = std::get_if<IfVersion>(&condition);
  return {field, wanted != nullptr ? std::optional(wanted->version) : std::nullopt};
}

inline auto EncodeGet(std::string_view key, const GetOptions& options) {
  using Request = v1::GetRequest;
  return BatchEntry(v1::Operation::kGet, key,
                    wire::Varint{Request::kKnownVersionFieldNumber, options.known_version},
                    DurationField(Request::kLeaseMsFieldNumber, options.lease),
                    DurationField(Request::kRefreshMsFieldNumber, options.refresh));
}

inline auto EncodeSet(std::string_view key, std::string_view value, const SetOptions& options) {
  using Request = v1::SetRequest;
  using wire::Varint;
  return BatchEntry(
      v1::Operation::kSet, key, wire::Bytes{Request::kValueFieldNumber, value},
      DurationField(Request::kTtlMsFieldNumber, options.ttl),
      Varint{Request::kIfAbsentFieldNumber, std::holds_alternative<IfAbsent>(options.condition)},
      Varint{Request::kIfPresentFieldNumber, std::holds_alternative<IfPresent>(options.condition)},
      IfVersionField(Request::kIfVersionFieldNumber, options.condition),
      Varint{Request::kFlagsFieldNumber, options.flags},
      Varint{Request::kKeepTtlFieldNumber, options.keep_ttl});
}

inline auto EncodeDelete(std::string_view key, const DeleteOptions& options) {
  return BatchEntry(v1::Operation::kDelete, key,
                    IfVersionField(v1::DeleteRequest::kIfVersionFieldNumber, options.condition));
}

inline auto EncodeTouch(std::string_view key, std::chrono::milliseconds ttl) {
  return BatchEntry(v1::Operation::kTouch, key,
                    DurationField(v1::TouchRequest::kTtlMsFieldNumber, ttl));
}

inline auto EncodeIncrement(std::string_view key, int64_t delta, const IncrementOptions& options) {
  return BatchEntry(v1::Operation::kIncrement, key,
                    wire::Varint{v1::IncrementRequest::kDeltaFieldNumber, wire::ZigZag(delta)},
                    DurationField(v1::IncrementRequest::kTtlMsFieldNumber, options.ttl));
}

inline auto EncodeInvalidate(std::string_view key, const InvalidateOptions& options) {
  return BatchEntry(v1::Operation::kInvalidate, key,
                    DurationField(v1::InvalidateRequest::kTtlMsFieldNumber, options.ttl));
}

inline auto EncodeReleaseLease(std::string_view key, uint64_t lease_token) {
  return BatchEntry(v1::Operation::kReleaseLease, key,
                    wire::Varint{v1::ReleaseLeaseRequest::kLeaseTokenFieldNumber, lease_token});
}

}  // namespace client_v1
}  // namespace lull
