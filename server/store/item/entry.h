#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "server/store/codec/decompressor.h"
#include "server/store/item/clock.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/item/value.h"

namespace lull::store {

// How an item stands with the clients that refill the cache.
struct Marks {
  bool stale = false;        // known to be out of date, but served until it is refilled
  bool leased = false;       // one client has been told to refill it
  bool placeholder = false;  // it has no value, and is there only for the lease

  bool operator==(const Marks&) const = default;
};

// An item as one lookup found it. On a worker it is valid until the ReadScope ends, and on the
// writer until the next change.
class Entry {
 public:
  // Nothing, if there is no item or it has expired or is out of sight.
  static std::optional<Entry> Of(const Item* item, Time now, Sight sight,
                                 Decompressor& decompressor) {
    std::optional<Entry> entry;
    Fill(entry, item, now, sight, decompressor);
    return entry;
  }

  // The same, in place. An entry is written a field at a time and copied in wider moves, which wait
  // for those writes. On a lookup's path, such copies would take most of the time.
  static void Fill(std::optional<Entry>& entry, const Item* item, Time now, Sight sight,
                   Decompressor& decompressor) {
    if (item == nullptr) return entry.reset();
    const Time expires_at = item->expires_at();
    if (expires_at <= now) return entry.reset();
    entry.emplace(Entry(*item, expires_at));
    if (!item->plain()) [[unlikely]] {
      entry = entry->Marked(now, sight, decompressor);
    }
  }

  std::string_view key() const { return item_->key(); }
  Type type() const { return type_; }
  // Empty for a collection, which is read as a Collection.
  Value value() const {
    if (decompressor_ != nullptr) [[unlikely]] {
      return {Compressed(item_->value()), *decompressor_};
    }
    return marks_.placeholder || type_ != Type::kString ? "" : item_->value();
  }
  Version version() const { return item_->version(); }
  uint32_t flags() const { return marks_.placeholder ? 0 : item_->flags(); }
  Time expires_at() const { return expires_at_; }
  Marks marks() const { return marks_; }
  // Whether a read has been counted since this value was stored.
  bool was_read() const { return item_->was_read(); }
  unsigned heat() const { return item_->heat(); }
  // Its size in memory, with header and padding, and without a large collection's nodes.
  size_t footprint() const { return item_->size(); }

  // A draft of the same value, flags and expiry, to edit. No other draft may point into the value,
  // or be made while this is in use. For the writer alone.
  Draft ToDraft() const {
    Draft draft = AsStored();
    if (std::exchange(draft.compressed, false)) {
      draft.head = decompressor_->DecompressToScratch(Compressed(draft.head));
    }
    return draft;
  }

  // The same, where the value is not to be edited. An item that is made from a large collection's
  // draft takes its nodes over.
  Draft AsStored() const {
    return {.head = type_ == Type::kString ? value().stored() : item_->payload(),
            .flags = flags(),
            .expires_at = expires_at_,
            .type = type_,
            .heads_tree = item_->heads_tree(),
            .compressed = decompressor_ != nullptr,
            .source = item_};
  }

  // A draft of the same item, with its version and marks too.
  Draft ToCopy() const;

  // Whether two lookups saw the same state, wherever compaction has put it meanwhile.
  bool operator==(const Entry& other) const {
    return version() == other.version() && expires_at_ == other.expires_at_ &&
           marks_ == other.marks_;
  }

 private:
  friend class Collection;
  friend class View;

  Entry(const Item& item, Time expires_at) : item_(&item), expires_at_(expires_at) {}

  std::optional<Entry> Marked(Time now, Sight sight, Decompressor& decompressor) const;

  const Item* item_;
  Time expires_at_;
  Decompressor* decompressor_ = nullptr;  // only if the value is compressed
  Marks marks_;
  Type type_ = Type::kString;
};

}  // namespace lull::store
