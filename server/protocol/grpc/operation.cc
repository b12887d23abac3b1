#include "server/protocol/grpc/operation.h"

#include <array>

#include "lull/v1/cache.pb.h"
#include "server/protocol/grpc/wire.h"

namespace lull::protocol::grpc {
namespace {

using Kind = Operation::Kind;
using If = store::Condition::Kind;
using wire::BytesTag;
using wire::VarintTag;

constexpr int kKeyField = 1;  // in every request

constexpr bool SameNumber(Kind kind, int operation_field, int result_field) {
  return static_cast<int>(kind) == operation_field && operation_field == result_field;
}

static_assert(SameNumber(Kind::kGet, v1::Operation::kGet, v1::Result::kGet));
static_assert(SameNumber(Kind::kSet, v1::Operation::kSet, v1::Result::kSet));
static_assert(SameNumber(Kind::kDelete, v1::Operation::kDelete, v1::Result::kDelete));
static_assert(SameNumber(Kind::kTouch, v1::Operation::kTouch, v1::Result::kTouch));
static_assert(SameNumber(Kind::kIncrement, v1::Operation::kIncrement, v1::Result::kIncrement));
static_assert(SameNumber(Kind::kInvalidate, v1::Operation::kInvalidate, v1::Result::kInvalidate));
static_assert(SameNumber(Kind::kReleaseLease, v1::Operation::kReleaseLease,
                         v1::Result::kReleaseLease));

// Each of these takes one field other than the key. As in any decoder, the last of a repeat counts,
// and what is unknown is skipped.
using FieldDecoder = void (*)(wire::Reader&, Operation&);

void GetField(wire::Reader& reader, Operation& operation) {
  switch (reader.tag_and_type()) {
    case VarintTag(v1::GetRequest::kKnownVersionFieldNumber):
      operation.version = reader.get_uint64();
      break;
    case VarintTag(v1::GetRequest::kLeaseMsFieldNumber):
      operation.ttl_ms = reader.get_uint64();
      break;
    case VarintTag(v1::GetRequest::kRefreshMsFieldNumber):
      operation.refresh_ms = reader.get_uint64();
      break;
    default:
      reader.skip();
  }
}

void SetField(wire::Reader& reader, Operation& operation) {
  switch (reader.tag_and_type()) {
    case BytesTag(v1::SetRequest::kValueFieldNumber):
      operation.value = wire::TakeBytes(reader);
      break;
    case VarintTag(v1::SetRequest::kTtlMsFieldNumber):
      operation.ttl_ms = reader.get_uint64();
      break;
    case VarintTag(v1::SetRequest::kIfAbsentFieldNumber):
      operation.condition = {reader.get_uint64() != 0 ? If::kIfAbsent : If::kAlways};
      break;
    case VarintTag(v1::SetRequest::kIfPresentFieldNumber):
      operation.condition = {reader.get_uint64() != 0 ? If::kIfPresent : If::kAlways};
      break;
    case VarintTag(v1::SetRequest::kIfVersionFieldNumber):
      operation.condition = {If::kIfVersion, reader.get_uint64()};
      break;
    case VarintTag(v1::SetRequest::kFlagsFieldNumber):
      operation.flags = reader.get_uint32();
      break;
    case VarintTag(v1::SetRequest::kKeepTtlFieldNumber):
      operation.keep_ttl = reader.get_uint64() != 0;
      break;
    default:
      reader.skip();
  }
}

void DeleteField(wire::Reader& reader, Operation& operation) {
  if (reader.tag_and_type() != VarintTag(v1::DeleteRequest::kIfVersionFieldNumber)) {
    return reader.skip();
  }
  operation.condition = {If::kIfVersion, reader.get_uint64()};
}

void TtlField(wire::Reader& reader, Operation& operation) {
  static_assert(int{v1::TouchRequest::kTtlMsFieldNumber} ==
                v1::InvalidateRequest::kTtlMsFieldNumber);
  if (reader.tag_and_type() != VarintTag(v1::TouchRequest::kTtlMsFieldNumber)) return reader.skip();
  operation.ttl_ms = reader.get_uint64();
}

void IncrementField(wire::Reader& reader, Operation& operation) {
  switch (reader.tag_and_type()) {
    case VarintTag(v1::IncrementRequest::kDeltaFieldNumber):
      operation.delta = reader.get_sint64();
      break;
    case VarintTag(v1::IncrementRequest::kTtlMsFieldNumber):
      operation.ttl_ms = reader.get_uint64();
      break;
    default:
      reader.skip();
  }
}

void ReleaseLeaseField(wire::Reader& reader, Operation& operation) {
  if (reader.tag_and_type() != VarintTag(v1::ReleaseLeaseRequest::kLeaseTokenFieldNumber)) {
    return reader.skip();
  }
  operation.version = reader.get_uint64();
}

void BatchItemField(wire::Reader& reader, Operation& operation) {
  using Item = v1::BatchSetRequest::Item;
  switch (reader.tag_and_type()) {
    case BytesTag(Item::kValueFieldNumber):
      operation.value = wire::TakeBytes(reader);
      break;
    case VarintTag(Item::kTtlMsFieldNumber):
      operation.ttl_ms = reader.get_uint64();
      break;
    case VarintTag(Item::kFlagsFieldNumber):
      operation.flags = reader.get_uint32();
      break;
    default:
      reader.skip();
  }
}

void Merge(std::string_view message, FieldDecoder decode_field, Operation& operation) {
  for (wire::Reader reader = wire::Read(message); reader.next();) {
    if (reader.tag_and_type() == BytesTag(kKeyField)) {
      operation.key.bytes = wire::TakeBytes(reader);
    } else {
      decode_field(reader, operation);
    }
  }
}

void MergeRequest(std::string_view message, Operation& operation) {
  static constexpr auto kDecoders = std::to_array<FieldDecoder>(
      {GetField, SetField, DeleteField, TtlField, IncrementField, TtlField, ReleaseLeaseField});
  Merge(message, kDecoders[static_cast<size_t>(operation.kind) - 1], operation);
}

}  // namespace

Operation Operation::FromRequest(Kind kind, std::string_view message) {
  Operation operation{.kind = kind};
  MergeRequest(message, operation);
  return operation;
}

[[gnu::flatten]] void Operation::ReadFromPipeline(std::string_view message) {
  for (wire::Reader reader = wire::Read(message); reader.next();) {
    if (reader.tag() > v1::Operation::kReleaseLease ||
        !reader.has_wire_type(protozero::pbf_wire_type::length_delimited)) {
      reader.skip();
      continue;
    }
    const auto member = static_cast<Kind>(reader.tag());
    if (kind != Kind::kNone && kind != member) *this = {};
    kind = member;
    MergeRequest(wire::TakeBytes(reader), *this);
  }
}

Operation Operation::FromBatchItem(std::string_view message) {
  Operation operation{.kind = Kind::kSet};
  Merge(message, BatchItemField, operation);
  return operation;
}

Status Operation::Validate(const Limits& limits) const {
  if (kind == Kind::kNone) {
    return {Code::kInvalidArgument, "operation has no kind that this server knows"};
  }
  Status status = Limits::CheckKey("key", key.bytes);
  if (!status.ok() || (!writes() && (ttl_ms | refresh_ms) == 0)) return status;
  // A lease counts as a write: it makes other callers wait.
  if (limits.role() != Role::kWriter) return limits.CheckRole(Role::kWriter);
  if (writes()) {
    status = limits.CheckValue(value);
    return status.ok() ? Limits::CheckDuration("ttl_ms", ttl_ms) : status;
  }
  if (!wants_lease()) return {Code::kInvalidArgument, "refresh_ms needs lease_ms"};
  status = Limits::CheckDuration("lease_ms", ttl_ms);
  return status.ok() ? Limits::CheckDuration("refresh_ms", refresh_ms) : status;
}

}  // namespace lull::protocol::grpc
