#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "server/store/item/clock.h"
#include "server/store/item/key.h"
#include "server/store/item/type.h"

namespace lull::store {

// Identifies one write. Never 0, and never reused.
using Version = uint64_t;

class Item;

// One client's charge to refill an item.
struct Lease {
  Time until;
  Time value_expires_at;
  bool outlasts_value;  // as in Draft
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
  Version version = 0;  // to keep, or 0 for a new one
  Type type = Type::kString;
  bool heads_tree = false;    // the value is only the head of a large collection
  bool compressed = false;    // the pieces are a Compressed, whose prefix is in `head`
  bool adds_no_data = false;  // for a collection, though it may have grown a little
  bool stale = false;
  bool placeholder = false;
  std::optional<Time> leased_until{};
  bool outlasts_value = false;   // stays until its lease ends, as a placeholder
  const Item* source = nullptr;  // the item that the pieces point into, if they do
  bool source_stays = false;     // it is another key's, and is not about to be deleted

  Time kept_until() const {
    return leased_until && outlasts_value ? std::max(*leased_until, expires_at) : expires_at;
  }
  // Whether its source is another key's item than `old`, and is about to be deleted.
  bool Renames(const Item* old) const {
    return source != nullptr && source != old && !source_stays;
  }
  size_t value_size() const { return head.size() + gap + middle.size() + tail.size(); }
};

// One key and value, laid out in a segment:
//
//   header (12) | value size (4) | expiry (8) | flags (4) | lease (24) | key | value | padding to 4
//
// Expiry, flags and lease are left out where there are none. So is the value's size if the item is
// brief: if it is unmarked, and both sizes fit the header. Once an item is published, the writer
// may move its expiry and readers note their use. Nothing else that they look at changes,
// but for the roots in a tree's head.
class Item {
 public:
  static constexpr size_t kAlignment = 4;
  static constexpr unsigned kMaxFrequency = 3;
  static constexpr unsigned kMaxHeat = 2 * kMaxFrequency + 1;

  static size_t SizeFor(size_t key_size, const Draft& draft);

  // Builds an item in the SizeFor() bytes at `place`.
  static Item& Create(std::byte* place, const Key& key, const Draft& draft, Version version);
  // Copies this item into the size() bytes at `place`.
  Item& CopyTo(std::byte* place) const;

  size_t size() const { return Padded(key_offset() + key_size() + value_size()); }
  Version version() const { return std::bit_cast<Version>(version_); }
  Database database() const { return state() & kDatabaseMask; }
  std::string_view key() const { return {bytes() + key_offset(), key_size()}; }
  std::string_view value() const { return {bytes() + key_offset() + key_size(), value_size()}; }
  Type type() const { return static_cast<Type>(hints() >> kTypeShift); }
  bool heads_tree() const { return (hints() & kHeadsTree) != 0; }
  // Whether value() is a compressed string, which only an Entry can read.
  bool compressed() const { return (hints() & kCompressed) != 0; }
  // The value of any type. A tree's head ends with the item, so that it is aligned.
  std::string_view payload() const {
    return heads_tree() ? std::string_view(bytes() + size() - value_size(), value_size()) : value();
  }
  uint32_t flags() const { return Has(kHasFlags) ? Field<uint32_t>(flags_offset()) : 0; }

  // When the item leaves the store. Acquire and release order a changed expiry like any other
  // published change.
  Time expires_at() const {
    if (!Has(kHasExpiry)) return kNever;
    const uint64_t low = expiry().low.load(std::memory_order_acquire);
    return Time(Clock::duration(uint64_t{expiry().high} << 32 | low));
  }
  bool CanSetExpiry(Time time) const {
    return Has(kHasExpiry) && !Marked(kHasLease) && HighHalf(time) == expiry().high;
  }
  void set_expires_at(Time time) { expiry().low.store(LowHalf(time), std::memory_order_release); }

  bool stale() const { return Marked(kStale); }
  bool placeholder() const { return Marked(kPlaceholder); }
  // The last that was given on this version, which may have lapsed.
  std::optional<Lease> lease() const {
    if (!Marked(kHasLease)) return std::nullopt;
    Lease lease{};
    std::memcpy(static_cast<void*>(&lease), bytes() + lease_offset(), kValueEndedOffset);
    return lease;
  }
  // Whether any of those three applies.
  bool marked() const { return Marked(kStale | kPlaceholder | kHasLease); }
  // Whether it is a string that is neither marked nor compressed.
  bool plain() const { return !marked() && (hints() & ~kUsageMask) == 0; }

  // These are hints, so a lost update does no harm. Once the frequency is at its cap, reads stop
  // writing, and a hot item's cache line stays shared.
  unsigned frequency() const { return usage() & kMaxFrequency; }
  bool was_read() const { return (usage() & kWasRead) != 0; }
  void set_frequency(unsigned frequency) const { set_usage((usage() & kWasRead) | frequency); }
  // Both of those as one number, which is higher for an item that is in more use.
  unsigned heat() const { return 2 * frequency() + (was_read() ? 1 : 0); }
  void set_heat(unsigned heat) const { set_usage(heat / 2 | (heat % 2 == 1 ? kWasRead : 0)); }
  void CopyUsage(const Item& other) const { set_usage(other.usage()); }
  void NoteUse() const {
    if (const unsigned seen = hints(); (seen & kMaxFrequency) < kMaxFrequency) set_hints(seen + 1);
  }
  void NoteRead() const {
    if (const unsigned seen = hints(); (seen & kWasRead) == 0) set_hints(seen | kWasRead);
  }

  // The rest is for the writer alone.

  // Whether the index has let go of this item, other than by a flush.
  bool dead() const { return (state() & kDead) != 0; }
  void MarkDead() { state_.store(state() | kDead, std::memory_order_release); }

  // Whether it counts as an item. One that is there only for its lease does not.
  bool has_value() const {
    return !placeholder() && !(Marked(kHasLease) && Field<bool>(value_ended_offset()));
  }
  // For an item whose lease has outlasted its value.
  void MarkValueEnded() { const_cast<char*>(bytes())[value_ended_offset()] = 1; }
  // When the sweep next has business with it: at the end of its value, or else at its own.
  Time due_at() const {
    return Marked(kHasLease) && has_value() ? lease()->value_expires_at : expires_at();
  }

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
  static constexpr uint8_t kBrief = 0x20;
  static constexpr uint8_t kHasExpiry = 0x40;
  static constexpr uint8_t kHasFlags = 0x80;
  // The shape_ of a brief item is its key's size, and above that its value's.
  static constexpr unsigned kBriefKeyBits = 7;
  // That of any other is its key's size, and above that these.
  static constexpr uint16_t kStale = 0x2000;
  static constexpr uint16_t kPlaceholder = 0x4000;
  static constexpr uint16_t kHasLease = 0x8000;
  static_assert(kMaxKeySize < kStale);
  // The bits of hints_ above the frequency. The last three never change, so whoever stores the byte
  // stores them as they were.
  static constexpr uint8_t kWasRead = kMaxFrequency + 1;
  static constexpr uint8_t kCompressed = 0x08;
  static constexpr uint8_t kHeadsTree = 0x10;
  static constexpr unsigned kTypeShift = 5;
  static constexpr uint8_t kUsageMask = kMaxFrequency | kWasRead;
  // In the padding of a stored lease, which readers do not copy.
  static constexpr size_t kValueEndedOffset = offsetof(Lease, outlasts_value) + 1;
  static_assert(kValueEndedOffset < sizeof(Lease));

  Item(size_t key_size, Database database, const Draft& draft, Version version);
  Item(const Item& other);

  static uint32_t LowHalf(Time time) { return time.time_since_epoch().count(); }
  static uint32_t HighHalf(Time time) { return time.time_since_epoch().count() >> 32; }
  static constexpr size_t Padded(size_t size) { return (size + kAlignment - 1) & -kAlignment; }

  uint8_t state() const { return state_.load(std::memory_order_relaxed); }
  bool Has(uint8_t bit) const { return (state() & bit) != 0; }
  bool Marked(uint16_t bits) const { return !Has(kBrief) && (shape_ & bits) != 0; }
  unsigned hints() const { return hints_.load(std::memory_order_relaxed); }
  void set_hints(unsigned hints) const {
    hints_.store(static_cast<uint8_t>(hints), std::memory_order_relaxed);
  }
  unsigned usage() const { return hints() & kUsageMask; }
  void set_usage(unsigned usage) const { set_hints((hints() & ~kUsageMask) | usage); }

  size_t key_size() const { return shape_ & ((Has(kBrief) ? 1 << kBriefKeyBits : kStale) - 1); }
  size_t value_size() const {
    return Has(kBrief) ? shape_ >> kBriefKeyBits : Field<uint32_t>(sizeof(Item));
  }

  size_t expiry_offset() const { return sizeof(Item) + (Has(kBrief) ? 0 : sizeof(uint32_t)); }
  size_t flags_offset() const { return expiry_offset() + (Has(kHasExpiry) ? sizeof(Expiry) : 0); }
  size_t lease_offset() const { return flags_offset() + (Has(kHasFlags) ? sizeof(uint32_t) : 0); }
  size_t value_ended_offset() const { return lease_offset() + kValueEndedOffset; }
  size_t key_offset() const { return lease_offset() + (Marked(kHasLease) ? sizeof(Lease) : 0); }

  const char* bytes() const { return reinterpret_cast<const char*>(this); }
  Expiry& expiry() const {
    return *reinterpret_cast<Expiry*>(const_cast<char*>(bytes()) + expiry_offset());
  }
  template <class T>
  T Field(size_t offset) const {
    T field;
    std::memcpy(&field, bytes() + offset, sizeof field);
    return field;
  }

  std::array<uint32_t, 2> version_;
  uint16_t shape_ = 0;
  std::atomic<uint8_t> state_ = 0;
  mutable std::atomic<uint8_t> hints_ = 0;
};

static_assert(sizeof(Item) == 12 && alignof(Item) == Item::kAlignment);

}  // namespace lull::store
