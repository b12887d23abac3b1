#pragma once

#include <cstdint>
#include <string_view>

#include "server/store/item/clock.h"

namespace lull {

// Whom the feed serves. They differ in what they are told.
enum class Audience : uint8_t {
  // Database 0. They keep copies of what was evicted, and know expiries in advance. So they hear of
  // neither, but do hear of a write that found no item.
  kWatches,
  // All databases, as in Redis. They hear whenever an item changes or leaves.
  kTrackers,
};

// A connection's number. None is 0.
using ClientId = uint64_t;

// One entry of the feed.
struct Notice {
  enum class Kind : uint8_t {
    kKey,
    kPrefix,
    kFlush,
    kRead,  // a tracking client has read the key on the writer
  };

  Kind kind = Kind::kKey;
  std::string_view key{};  // or prefix
  // For trackers: who read the key, or wrote it and asked not to be told of that.
  ClientId client = 0;
  store::Time expires_at = store::kNever;  // of what was read

  bool is_of_one_key() const { return kind == Kind::kKey || kind == Kind::kRead; }
};

}  // namespace lull
