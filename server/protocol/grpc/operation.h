#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

#include "server/protocol/grpc/limits.h"
#include "server/protocol/grpc/status.h"
#include "server/store/item/clock.h"
#include "server/store/item/key.h"
#include "server/store/operations.h"

namespace lull::protocol::grpc {

// A request about one key, whether it came as a call, in a batch or on a pipeline. It points into
// the request message. Decoding throws protozero::exception if that is malformed.
struct Operation {
  // Each has the number of its field in lull.v1.Operation and lull.v1.Result.
  enum class Kind : uint8_t {
    kNone,
    kGet,
    kSet,
    kDelete,
    kTouch,
    kIncrement,
    kInvalidate,
    kReleaseLease
  };

  // From a GetRequest, a SetRequest and so on.
  static Operation FromRequest(Kind kind, std::string_view message);
  // From a BatchSetRequest.Item.
  static Operation FromBatchItem(std::string_view message);

  // Fills a blank one from a lull.v1.Operation.
  void ReadFromPipeline(std::string_view message);

  bool writes() const { return kind > Kind::kGet; }
  bool wants_lease() const { return kind == Kind::kGet && ttl_ms != 0; }
  // One that is valid for any caller who may read.
  bool is_plain_get() const {
    return kind == Kind::kGet && (ttl_ms | refresh_ms) == 0 && !key.bytes.empty() &&
           key.bytes.size() <= store::kMaxKeySize;
  }
  bool may_change() const { return writes() || wants_lease(); }
  void HashKey(const store::Store& store) {
    key.hash = store.MakeKey(key.database, key.bytes).hash;
    if (wants_lease()) key.sight = store::Sight::kPlaceholders;
  }
  Status Validate(const Limits& limits) const;

  store::Time ExpiryFrom(store::Time now) const {
    return ttl_ms == 0 ? store::kNever : now + std::chrono::milliseconds(ttl_ms);
  }
  store::SetOptions SetOptionsAt(store::Time now) const {
    return {condition, flags, ExpiryFrom(now), keep_ttl};
  }
  store::LeaseTerms LeaseTermsAt(store::Time now) const {
    return {ExpiryFrom(now), now + std::chrono::milliseconds(refresh_ms), /*outlasts_value=*/true};
  }

  Kind kind = Kind::kNone;
  bool keep_ttl = false;
  uint32_t flags = 0;
  store::Key key{.bytes = {}, .database = store::kFirstDatabase};
  std::string_view value{};
  uint64_t ttl_ms = 0;  // for a get, that of its lease
  uint64_t refresh_ms = 0;
  store::Version version = 0;  // known to a get, or the token of a release
  int64_t delta = 0;
  store::Condition condition{};
};

}  // namespace lull::protocol::grpc
