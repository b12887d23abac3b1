#include "server/protocol/grpc/results.h"

#include <algorithm>
#include <utility>

#include "server/store/writer.h"

namespace lull::protocol::grpc {
namespace {

using dispatch::Verdict;
using wire::Message;
using wire::Varint;

// Any result but a value fits in this, errors included.
constexpr size_t kSmallResult = 192;
// The headers around a result, and the mark of a partial response.
constexpr size_t kWrapping = 16;

Status IncrementError(store::Outcome outcome) {
  if (outcome == store::Outcome::kNoRoom) return NoRoom();
  if (outcome == store::Outcome::kNotANumber) {
    return {Code::kFailedPrecondition, "the value at key is not a signed 64-bit decimal integer"};
  }
  if (outcome == store::Outcome::kOverflow) {
    return {Code::kOutOfRange,
            "delta would take the value out of the signed 64-bit range, "
            "-9223372036854775808 to 9223372036854775807"};
  }
  return {Code::kResourceExhausted, "the new value is longer than the limit (max-value-size)"};
}

// It may shorten the item's life, but a stale value is not to live longer than a fresh one would.
store::WriteResult Invalidate(const Operation& operation, store::Writer& writer) {
  const std::optional<store::Entry> entry = writer.view().Find(operation.key).entry;
  const store::Time limit = operation.ExpiryFrom(writer.now());
  return writer.Invalidate(operation.key, {}, entry ? std::min(entry->expires_at(), limit) : limit);
}

}  // namespace

Status NoRoom() {
  return {Code::kResourceExhausted,
          "memory is at its limit, and the evict setting keeps the items that fill it"};
}

Verdict Results::Read(const Operation& operation, const store::View& view) {
  if (!operation.is_plain_get()) {
    if (Status status = operation.Validate(limits_); !status.ok()) return Fail(std::move(status));
  }
  const store::Lookup lookup = view.Find(operation.key);
  if (lookup.contended) return Verdict::kContended;
  if (operation.wants_lease() && operation.LeaseTermsAt(view.now()).OpenOn(lookup.entry)) {
    return Verdict::kContended;
  }
  return AnswerGet(operation, view, lookup.entry, 0);
}

// Flattened, so that the description of the response is never built in memory.
[[gnu::flatten]] Verdict Results::AnswerGet(const Operation& operation, const store::View& view,
                                            const std::optional<store::Entry>& found,
                                            store::Version won) {
  Standing standing;
  if (won != 0) {
    standing = {.lease = v1::LEASE_WON, .lease_token = won};
  } else if (operation.wants_lease() && found && found->marks().leased) {
    standing = {.lease = v1::LEASE_HELD, .lease_token = found->version()};
  }
  const std::optional<store::Entry> miss;
  const std::optional<store::Entry>& entry = found && found->marks().placeholder ? miss : found;
  standing.not_modified = entry && entry->version() == operation.version;

  const GetResponse response(entry, view.now(), standing);
  if (won == 0 && !Reserve(response.size())) return Verdict::kPaused;
  Add(v1::Result::kGet, response);
  view.CountRead(operation.key, entry);
  return Verdict::kDone;
}

// The room comes first, since a step that has won the lease cannot be run again.
Verdict Results::GetWithLease(const Operation& operation, store::Writer& writer) {
  const auto find = [&] { return writer.view().Find(operation.key).entry; };
  const std::optional<store::Entry> before = find();
  if (!Reserve(kSmallResult + (before ? before->value().size() : 0))) return Verdict::kPaused;
  const store::Version won = writer.GrantLease(operation.key, operation.LeaseTermsAt(writer.now()));
  return AnswerGet(operation, writer.view(), find(), won);
}

Verdict Results::Write(const Operation& operation, store::Writer& writer) {
  if (Status status = operation.Validate(limits_); !status.ok()) return Fail(std::move(status));
  if (operation.wants_lease()) return GetWithLease(operation, writer);
  if (!ReserveForWrite()) return Verdict::kPaused;
  const store::Key& key = operation.key;
  const store::Time now = writer.now();

  if (operation.kind == Operation::Kind::kSet) {
    const auto result = writer.Set(key, operation.value, operation.SetOptionsAt(now));
    if (result.outcome == store::Outcome::kNoRoom) return Fail(NoRoom());
    Add(v1::Result::kSet, Message(Varint{v1::SetResponse::kStoredFieldNumber, result.done()},
                                  Varint{v1::SetResponse::kVersionFieldNumber, result.version}));
  } else if (operation.kind == Operation::Kind::kDelete) {
    const auto result = writer.Delete(key, operation.condition);
    Add(v1::Result::kDelete,
        Message(Varint{v1::DeleteResponse::kDeletedFieldNumber, result.done()},
                Varint{v1::DeleteResponse::kVersionFieldNumber, result.version}));
  } else if (operation.kind == Operation::Kind::kTouch) {
    const auto result = writer.Touch(key, operation.ExpiryFrom(now));
    if (result.outcome == store::Outcome::kNoRoom) return Fail(NoRoom());
    Add(v1::Result::kTouch,
        Message(Varint{v1::TouchResponse::kFoundFieldNumber, result.done()},
                Varint{v1::TouchResponse::kVersionFieldNumber, result.version}));
  } else if (operation.kind == Operation::Kind::kInvalidate) {
    const auto result = Invalidate(operation, writer);
    if (result.outcome == store::Outcome::kNoRoom) return Fail(NoRoom());
    Add(v1::Result::kInvalidate,
        Message(Varint{v1::InvalidateResponse::kFoundFieldNumber, result.done()},
                Varint{v1::InvalidateResponse::kVersionFieldNumber, result.version}));
  } else if (operation.kind == Operation::Kind::kReleaseLease) {
    const bool released = writer.ReleaseLease(key, operation.version);
    Add(v1::Result::kReleaseLease,
        Varint{v1::ReleaseLeaseResponse::kReleasedFieldNumber, released});
  } else {
    const auto result = writer.Increment(key, operation.delta, operation.ExpiryFrom(now));
    if (!result.done()) return Fail(IncrementError(result.outcome));
    const uint64_t value = wire::ZigZag(result.value);
    Add(v1::Result::kIncrement,
        Message(Varint{v1::IncrementResponse::kValueFieldNumber, value},
                Varint{v1::IncrementResponse::kVersionFieldNumber, result.version}));
  }
  return Verdict::kDone;
}

bool Results::ReserveForWrite() { return Reserve(kSmallResult); }

bool Results::Reserve(size_t size) {
  size += kWrapping;
  const bool full = !reply_.empty() && reply_.size() + size > limits_.max_reply_size();
  return !full && reply_.TryReserve(size);
}

template <class Response>
void Results::Add(int field, const Response& response) {
  if (call_status_ != nullptr) return wire::Append(reply_, response);
  const wire::Header member{field, response.size()};
  const wire::Header result{v1::PipelineResponse::kResultsFieldNumber,
                            member.size() + member.length};
  response.Write(member.Write(result.Write(reply_.Extend(result.size() + result.length))));
}

Verdict Results::Fail(Status status) {
  if (call_status_ != nullptr) {
    *call_status_ = std::move(status);
    return Verdict::kDone;
  }
  if (!Reserve(kSmallResult)) return Verdict::kPaused;
  Add(v1::Result::kError,
      Message(Varint{v1::Error::kCodeFieldNumber, static_cast<uint64_t>(status.code)},
              wire::Bytes{v1::Error::kMessageFieldNumber, status.message}));
  return Verdict::kDone;
}

}  // namespace lull::protocol::grpc
