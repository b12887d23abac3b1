#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "lull/v1/cache.pb.h"
#include "server/buffers/buffer.h"
#include "server/dispatch/batch.h"
#include "server/protocol/grpc/limits.h"
#include "server/protocol/grpc/operation.h"
#include "server/protocol/grpc/status.h"
#include "server/protocol/grpc/wire.h"
#include "server/store/view.h"

namespace lull::protocol::grpc {

// For store::Outcome::kNoRoom.
Status NoRoom();

// What a GetResponse says besides the item.
struct Standing {
  bool not_modified = false;
  v1::Lease lease = v1::LEASE_UNSPECIFIED;
  store::Version lease_token = 0;
};

// As a wire::Message, but with no copy of its fields, since every read makes one. It points to its
// arguments.
class GetResponse {
 public:
  GetResponse(const std::optional<store::Entry>& entry, store::Time now,
              const Standing& standing = kPlain)
      : entry_(entry), standing_(standing) {
    if (entry && !standing.not_modified) value_ = entry->value();
    if (entry && entry->expires_at() != store::kNever)
      ttl_ms_ = (entry->expires_at() - now).count();
    ForEachField([this](const auto& field) { size_ += field.size(); });
  }

  size_t size() const { return size_; }
  char* Write(char* out) const {
    ForEachField([&out](const auto& field) { out = field.Write(out); });
    return out;
  }

 private:
  static constexpr Standing kPlain{};

  // As wire::Bytes.
  struct ValueField {
    wire::Header header;
    const store::Value& value;

    size_t size() const { return value.empty() ? 0 : header.size() + header.length; }
    char* Write(char* out) const { return value.empty() ? out : value.CopyTo(header.Write(out)); }
  };

  void ForEachField(auto visit) const {
    using Response = v1::GetResponse;
    using wire::Varint;
    if (entry_) {
      visit(Varint{Response::kFoundFieldNumber, 1});
      visit(ValueField{{Response::kValueFieldNumber, value_.size()}, value_});
      visit(Varint{Response::kVersionFieldNumber, entry_->version()});
      visit(Varint{Response::kTtlMsFieldNumber, ttl_ms_});
      visit(Varint{Response::kFlagsFieldNumber, entry_->flags()});
      visit(Varint{Response::kNotModifiedFieldNumber, standing_.not_modified});
      visit(Varint{Response::kStaleFieldNumber, entry_->marks().stale});
    }
    visit(Varint{Response::kLeaseFieldNumber, static_cast<uint64_t>(standing_.lease)});
    visit(Varint{Response::kLeaseTokenFieldNumber, standing_.lease_token});
  }

  const std::optional<store::Entry>& entry_;
  const Standing& standing_;
  store::Value value_;
  uint64_t ttl_ms_ = 0;
  size_t size_ = 0;
};

// Carries out operations and writes their results: alone, as a call's whole reply, or one after
// another, as the results of a PipelineResponse.
class Results {
 public:
  // For a call. An operation that fails sets `status`.
  Results(const Limits& limits, Buffer& reply, Status& status)
      : limits_(limits), reply_(reply), call_status_(&status) {}
  // For a pipeline. It pauses when the reply is full.
  Results(const Limits& limits, Buffer& reply) : limits_(limits), reply_(reply) {}

  dispatch::Verdict Read(const Operation& operation, const store::View& view);
  dispatch::Verdict Write(const Operation& operation, store::Writer& writer);
  // Makes room for the result of one write, as Write() itself does.
  bool ReserveForWrite();

 private:
  // `won` is the token of a lease that the caller has just won, or 0.
  dispatch::Verdict AnswerGet(const Operation& operation, const store::View& view,
                              const std::optional<store::Entry>& found, store::Version won);
  dispatch::Verdict GetWithLease(const Operation& operation, store::Writer& writer);
  bool Reserve(size_t size);
  template <class Response>
  void Add(int field, const Response& response);
  dispatch::Verdict Fail(Status status);

  const Limits& limits_;
  Buffer& reply_;
  Status* const call_status_ = nullptr;
};

}  // namespace lull::protocol::grpc
