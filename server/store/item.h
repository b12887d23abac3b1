#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "server/store/clock.h"
#include "server/store/key.h"

namespace lull::store {

// Identifies one write. Never 0, and never reused.
using Version = uint64_t;

// How an item stands with the clients that refill the cache.
struct Marks {
  bool stale = false;   // known to be out of date, but served until it is refilled
  bool leased = false;  // one client has been told to refill it

  bool operator==(const Marks&) const = default;
};

// What an item is to hold. The value comes in pieces, so that an edit of a stored value is copied
// just once: `head`, then `gap` zero bytes, `middle` and `tail`.
struct Draft {
  std::string_view head{};
  size_t gap = 0;
  std::string_view middle{};
  std::string_view tail{};
  uint32_t flags = 0;
  Time expires_at = kNever;
  Marks marks{};

  size_t value_size() const { return head.size() + gap + middle.size() + tail.size(); }
};

// One key and value, laid out in a segment:
//
//   header (16) | expiry (8, if any) | flags (4, if not 0) | key | value | padding to 4
//
// Once published, an item's key, value, flags and version never change. The writer may move its
// expiry and mark it, and readers note their reads.
class Item {
 public:
  static constexpr size_t kAlignment = 4;
  static constexpr unsigned kMaxFrequency = 3;

  static size_t SizeFor(size_t key_size, const Draft& draft) {
    return Padded(KeyOffset(draft.expires_at != kNever, draft.flags != 0) + key_size +
                  draft.value_size());
  }

  // Builds an item in the SizeFor() bytes at `place`.
  static Item& Create(std::byte* place, const Key& key, const Draft& draft, Version version);
  // Copies this item into the size() bytes at `place`.
  Item& CopyTo(std::byte* place) const;

  size_t size() const { return Padded(key_offset() + key_size_ + value_size_); }
  Version version() const { return std::bit_cast<Version>(version_); }
  Database database() const { return state() & kDatabaseMask; }
  std::string_view key() const { return {bytes() + key_offset(), key_size_}; }
  std::string_view value() const { return {bytes() + key_offset() + key_size_, value_size_}; }

  uint32_t flags() const {
    uint32_t flags = 0;
    if (has_flags_) std::memcpy(&flags, bytes() + KeyOffset(has_expiry_, false), sizeof flags);
    return flags;
  }

  // Acquire and release order a changed expiry like any other published change.
  Time expires_at() const {
    if (!has_expiry_) return kNever;
    const uint64_t low = expiry().low.load(std::memory_order_acquire);
    return Time(Clock::duration(uint64_t{expiry().high} << 32 | low));
  }
  bool CanSetExpiry(Time time) const { return has_expiry_ && HighHalf(time) == expiry().high; }
  void set_expires_at(Time time) { expiry().low.store(LowHalf(time), std::memory_order_release); }

  Marks marks() const {
    const uint8_t state = state_.load(std::memory_order_acquire);
    return {(state & kStale) != 0, (state & kLeased) != 0};
  }
  void MarkLeased() { state_.store(state() | kLeased, std::memory_order_release); }

  // These are hints, so a lost update does no harm. Once the frequency is at its cap, reads stop
  // writing, and a hot item's cache line stays shared.
  unsigned frequency() const { return usage() & kMaxFrequency; }
  bool was_read() const { return (usage() & kWasRead) != 0; }
  void set_frequency(unsigned frequency) const { set_usage((usage() & kWasRead) | frequency); }
  void NoteRead() const {
    const unsigned seen = usage();
    if (seen == (kWasRead | kMaxFrequency)) return;
    set_usage(kWasRead | std::min((seen & kMaxFrequency) + 1, kMaxFrequency));
  }

  // Whether the index has let go of this item. For the writer alone.
  bool dead() const { return (state() & kDead) != 0; }
  void MarkDead() { state_.store(state() | kDead, std::memory_order_release); }

 private:
  // Only the low half changes in place, so that it needs no more than the item's alignment. It
  // spans 49 days.
  struct Expiry {
    std::atomic<uint32_t> low;
    uint32_t high;
  };

  // The bits of state_, which only the writer stores.
  static constexpr uint8_t kDatabaseMask = kDatabases - 1;
  static constexpr uint8_t kDead = 0x10;
  static constexpr uint8_t kStale = 0x20;
  static constexpr uint8_t kLeased = 0x40;
  // The bit of usage_ above the frequency.
  static constexpr uint8_t kWasRead = kMaxFrequency + 1;

  Item(const Key& key, const Draft& draft, Version version);

  static uint32_t LowHalf(Time time) { return time.time_since_epoch().count(); }
  static uint32_t HighHalf(Time time) { return time.time_since_epoch().count() >> 32; }
  static constexpr size_t Padded(size_t size) { return (size + kAlignment - 1) & -kAlignment; }
  static constexpr size_t KeyOffset(bool has_expiry, bool has_flags) {
    return sizeof(Item) + (has_expiry ? sizeof(Expiry) : 0) + (has_flags ? sizeof(uint32_t) : 0);
  }

  uint8_t state() const { return state_.load(std::memory_order_relaxed); }
  unsigned usage() const { return usage_.load(std::memory_order_relaxed); }
  void set_usage(unsigned usage) const {
    usage_.store(static_cast<uint8_t>(usage), std::memory_order_relaxed);
  }
  size_t key_offset() const { return KeyOffset(has_expiry_, has_flags_); }
  const char* bytes() const { return reinterpret_cast<const char*>(this); }
  Expiry& expiry() const { return *reinterpret_cast<Expiry*>(const_cast<Item*>(this) + 1); }

  std::array<uint32_t, 2> version_;
  uint32_t value_size_;
  uint16_t key_size_ : 14;
  uint16_t has_expiry_ : 1;
  uint16_t has_flags_ : 1;
  std::atomic<uint8_t> state_;
  mutable std::atomic<uint8_t> usage_ = 0;
};

static_assert(sizeof(Item) == 16 && alignof(Item) == Item::kAlignment);

}  // namespace lull::store
