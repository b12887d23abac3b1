#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/store/item/clock.h"
#include "server/store/item/entry.h"
#include "server/store/item/item.h"

// The arguments and results of the Writer's operations.

namespace lull::store {

enum class Outcome : uint8_t {
  kDone,
  kAbsent,      // the operation needs an item, and there is none
  kConflict,    // there is an item, but the condition rules it out
  kTooLarge,    // the key or value would pass its limit
  kNotANumber,  // the value is not a counter
  kOverflow,    // the counter would leave its range
  kWrongType,   // the key holds another type
  kNoRoom,      // it does not fit beside the items that may not be evicted
};

struct WriteResult {
  Outcome outcome = Outcome::kDone;
  Version version = 0;  // of the item afterwards, or 0 if there is none

  bool done() const { return outcome == Outcome::kDone; }
};

struct IncrementResult : WriteResult {
  int64_t value = 0;
};

// What must hold for a write to happen.
struct Condition {
  enum class Kind : uint8_t { kAlways, kIfAbsent, kIfPresent, kIfVersion };

  Kind kind = Kind::kAlways;
  Version version = 0;

  // kDone if it holds.
  Outcome Test(const std::optional<Entry>& entry) const {
    if (kind == Kind::kAlways) return Outcome::kDone;
    if (kind == Kind::kIfAbsent) return entry ? Outcome::kConflict : Outcome::kDone;
    if (!entry) return Outcome::kAbsent;
    const bool holds = kind == Kind::kIfPresent || entry->version() == version;
    return holds ? Outcome::kDone : Outcome::kConflict;
  }
};

// When to tell a client to refill an item, and for how long. A stale item always calls for it.
struct LeaseTerms {
  Time until;
  // Refill ahead of time an item that expires before this.
  Time expiring_before = Time::min();
  // On a miss, or if the value expires meanwhile, a placeholder holds the lease until it lapses.
  bool outlasts_value = false;
  // Or, as memcached does: on a miss, an empty item that expires then holds it.
  std::optional<Time> vivified_until{};

  // Whether there is a lease to win, on an entry found with Sight::kPlaceholders. Readers ask this,
  // so that plain hits never reach the writer.
  bool OpenOn(const std::optional<Entry>& entry) const {
    if (!entry) return outlasts_value || vivified_until.has_value();
    const Marks marks = entry->marks();
    return !marks.leased &&
           (marks.stale || marks.placeholder || entry->expires_at() < expiring_before);
  }
};

// How far a removal by prefix has come.
struct PrefixRemoval {
  Database database = 0;
  std::string_view prefix{};
  uint64_t next_hash = 0;
  size_t removed = 0;
  bool finished = false;
};

struct SetOptions {
  Condition condition{};
  uint32_t flags = 0;
  Time expires_at = kNever;
  bool keep_expiry = false;  // if there is an item already

  Draft ToDraft(std::string_view value, const std::optional<Entry>& old) const {
    const bool keeps = keep_expiry && old && !old->marks().placeholder;
    return {.head = value, .flags = flags, .expires_at = keeps ? old->expires_at() : expires_at};
  }
};

// What the writes of an atomic group are expected to add.
struct Forecast {
  size_t bytes = 0;
  size_t new_keys = 0;
};

}  // namespace lull::store
