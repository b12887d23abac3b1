#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/store/clock.h"
#include "server/store/item.h"

namespace lull::store {

// An item as one lookup found it. On a worker it is valid until the ReadScope ends, and on the
// writer until the next change.
class Entry {
 public:
  // Nothing, if there is no item or it has expired.
  static std::optional<Entry> Of(const Item* item, Time now) {
    if (item == nullptr) return std::nullopt;
    const Time expires_at = item->expires_at();
    return expires_at > now ? std::optional(Entry(*item, expires_at)) : std::nullopt;
  }

  std::string_view key() const { return item_->key(); }
  std::string_view value() const { return item_->value(); }
  Version version() const { return item_->version(); }
  uint32_t flags() const { return item_->flags(); }
  Time expires_at() const { return expires_at_; }
  Marks marks() const { return marks_; }
  // Whether a read has been counted since this value was stored.
  bool was_read() const { return item_->was_read(); }
  // Its size in memory, with header and padding.
  size_t footprint() const { return item_->size(); }

  // A draft of the same value, flags and expiry, to edit.
  Draft ToDraft() const { return {.head = value(), .flags = flags(), .expires_at = expires_at_}; }

  // Whether two lookups saw the same state, wherever compaction has put it meanwhile.
  bool operator==(const Entry& other) const {
    return version() == other.version() && expires_at_ == other.expires_at_ &&
           marks_ == other.marks_;
  }

 private:
  friend class View;

  Entry(const Item& item, Time expires_at)
      : item_(&item), expires_at_(expires_at), marks_(item.marks()) {}

  const Item* item_;
  Time expires_at_;
  Marks marks_;
};

}  // namespace lull::store
