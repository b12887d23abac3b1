#include "client/calls/results.h"

#include "client/calls/errors.h"
#include "client/calls/messages.h"

namespace lull {
inline namespace client_v1 {
namespace {

enum class WireType : uint8_t { kVarint = 0, kFixed64 = 1, kBytes = 2, kFixed32 = 5 };

constexpr uint64_t kBytesField = v1::GetResponse::kValueFieldNumber;
static_assert(kBytesField == v1::Error::kMessageFieldNumber);
static_assert(v1::GetResponse::kLeaseTokenFieldNumber <
              std::tuple_size_v<decltype(ResultFields::numbers)>);

[[gnu::always_inline]] inline bool TakeVarint(std::string_view& rest, uint64_t& value) {
  constexpr size_t kLongest = 10;
  value = 0;
#pragma GCC unroll 10
  for (size_t i = 0; i < kLongest; ++i) {
    if (i == rest.size()) return false;
    const auto byte = static_cast<uint8_t>(rest[i]);
    value |= uint64_t{byte & 0x7fU} << 7 * i;
    if (byte >= 0x80) continue;
    rest.remove_prefix(i + 1);
    return true;
  }
  return false;
}

// Calls `on_number(field, value)` and `on_bytes(field, bytes)`, which may return false.
bool ForEachField(std::string_view rest, auto on_number, auto on_bytes) {
  while (!rest.empty()) {
    uint64_t tag = 0;
    uint64_t number = 0;
    if (!TakeVarint(rest, tag) || tag >> 3 == 0) return false;
    const auto type = static_cast<WireType>(tag & 7);
    if (type == WireType::kFixed64 || type == WireType::kFixed32) {
      number = type == WireType::kFixed64 ? 8 : 4;
    } else if ((type != WireType::kVarint && type != WireType::kBytes) ||
               !TakeVarint(rest, number)) {
      return false;
    }
    if (type == WireType::kVarint) {
      on_number(tag >> 3, number);
      continue;
    }
    if (number > rest.size()) return false;
    if (type == WireType::kBytes && !on_bytes(tag >> 3, rest.substr(0, number))) return false;
    rest.remove_prefix(number);
  }
  return true;
}

// As in any decoder, what is unknown is skipped, and a repeat is merged.
bool ParseResult(std::string_view message, ResultFields& result) {
  const auto take_number = [&result](uint64_t field, uint64_t value) {
    if (field < result.numbers.size()) result.numbers[field] = value;
  };
  const auto take_bytes = [&result](uint64_t field, std::string_view bytes) {
    if (field == kBytesField) result.bytes = bytes;
    return true;
  };
  const auto take_member = [&](uint64_t kind, std::string_view member) {
    if (kind > v1::Result::kReleaseLease && kind != v1::Result::kError) return true;
    if (result.kind != 0 && result.kind != static_cast<int>(kind)) result = {};
    result.kind = static_cast<int>(kind);
    return ForEachField(member, take_number, take_bytes);
  };
  return ForEachField(
      message, [](uint64_t /*field*/, uint64_t /*value*/) {}, take_member);
}

}  // namespace

bool PipelineResults::Parse(std::string_view message, size_t most) {
  results.clear();
  partial = false;
  const auto take_partial = [this](uint64_t field, uint64_t value) {
    if (field == v1::PipelineResponse::kPartialFieldNumber) partial = value != 0;
  };
  const auto take_result = [this, most](uint64_t field, std::string_view bytes) {
    if (field != v1::PipelineResponse::kResultsFieldNumber) return true;
    return results.size() < most && ParseResult(bytes, results.emplace_back());
  };
  return ForEachField(message, take_partial, take_result);
}

template <>
GetReply DecodeResult(const ResultFields& result) {
  using Response = v1::GetResponse;
  const auto& numbers = result.numbers;
  return {.found = numbers[Response::kFoundFieldNumber] != 0,
          .value = std::string(result.bytes),
          .version = numbers[Response::kVersionFieldNumber],
          .ttl = std::chrono::milliseconds(numbers[Response::kTtlMsFieldNumber]),
          .flags = static_cast<uint32_t>(numbers[Response::kFlagsFieldNumber]),
          .not_modified = numbers[Response::kNotModifiedFieldNumber] != 0,
          .stale = numbers[Response::kStaleFieldNumber] != 0,
          .lease = ToLease(static_cast<int>(numbers[Response::kLeaseFieldNumber])),
          .lease_token = numbers[Response::kLeaseTokenFieldNumber]};
}

template <>
SetReply DecodeResult(const ResultFields& result) {
  return {.stored = result.numbers[v1::SetResponse::kStoredFieldNumber] != 0,
          .version = result.numbers[v1::SetResponse::kVersionFieldNumber]};
}

template <>
DeleteReply DecodeResult(const ResultFields& result) {
  return {.deleted = result.numbers[v1::DeleteResponse::kDeletedFieldNumber] != 0,
          .version = result.numbers[v1::DeleteResponse::kVersionFieldNumber]};
}

template <>
TouchReply DecodeResult(const ResultFields& result) {
  return {.found = result.numbers[v1::TouchResponse::kFoundFieldNumber] != 0,
          .version = result.numbers[v1::TouchResponse::kVersionFieldNumber]};
}

template <>
IncrementReply DecodeResult(const ResultFields& result) {
  const uint64_t zigzag = result.numbers[v1::IncrementResponse::kValueFieldNumber];
  return {.value = static_cast<int64_t>(zigzag >> 1 ^ -(zigzag & 1)),
          .version = result.numbers[v1::IncrementResponse::kVersionFieldNumber]};
}

template <>
InvalidateReply DecodeResult(const ResultFields& result) {
  return {.found = result.numbers[v1::InvalidateResponse::kFoundFieldNumber] != 0,
          .version = result.numbers[v1::InvalidateResponse::kVersionFieldNumber]};
}

template <>
ReleaseLeaseReply DecodeResult(const ResultFields& result) {
  return {.released = result.numbers[v1::ReleaseLeaseResponse::kReleasedFieldNumber] != 0};
}

template <>
Error DecodeResult(const ResultFields& result) {
  return {ToErrorCode(static_cast<int>(result.numbers[v1::Error::kCodeFieldNumber])),
          std::string(result.bytes)};
}

}  // namespace client_v1
}  // namespace lull
