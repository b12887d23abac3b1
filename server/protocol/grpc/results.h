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

// What a GetResponse says besides the item.
struct Standing {
  bool not_modified = false;
  v1::Lease lease = v1::LEASE_UNSPECIFIED;
  store::Version lease_token = 0;
};

inline auto GetResponse(const std::optional<store::Entry>& entry, store::Time now,
                        const Standing& standing = {}) {
  using Response = v1::GetResponse;
  using wire::Varint;
  const bool expires = entry && entry->expires_at() != store::kNever;
  const auto ttl_ms = static_cast<uint64_t>(expires ? (entry->expires_at() - now).count() : 0);
  const std::string_view value = entry && !standing.not_modified ? entry->value() : "";
  return wire::Message(Varint{Response::kFoundFieldNumber, entry.has_value()},
                       wire::Bytes{Response::kValueFieldNumber, value},
                       Varint{Response::kVersionFieldNumber, entry ? entry->version() : 0},
                       Varint{Response::kTtlMsFieldNumber, ttl_ms},
                       Varint{Response::kFlagsFieldNumber, entry ? entry->flags() : 0},
                       Varint{Response::kNotModifiedFieldNumber, standing.not_modified},
                       Varint{Response::kStaleFieldNumber, entry && entry->marks().stale},
                       Varint{Response::kLeaseFieldNumber, static_cast<uint64_t>(standing.lease)},
                       Varint{Response::kLeaseTokenFieldNumber, standing.lease_token});
}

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
