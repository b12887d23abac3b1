#pragma once

#include <bit>
#include <cstdint>

#include "server/store/index/table.h"

namespace lull::store {

// A key's spot is the leading 32 bits of its hash, which alone decide its table and its bucket. The
// type is wider, so that it can also be the end of a range.
using Spot = uint64_t;

inline constexpr unsigned kSpotBits = 32;
inline constexpr Spot kEndOfSpots = Spot{1} << kSpotBits;

inline Spot SpotOf(uint64_t hash) { return hash >> kSpotBits; }

// The spot that ends in the most zeros, from `first` to `last` inclusive.
inline Spot RoundestOf(Spot first, Spot last) {
  return first == 0 ? 0 : last & -std::bit_floor((first - 1) ^ last);
}

// A page-aligned table, and what must be known of the range of spots that it serves, in one word:
//
//   factor (16) | table's address (36) | logarithm of reach() (6) | shift (6)
//
// Buckets follow each other in the order of spots. The range starts at whichever it happens to, and
// wraps around, so a factor and a shift lead from a spot to its home.
class TableRef {
 public:
  TableRef() = default;
  TableRef(Table* table, Spot begin, Spot end) {
    const Spot width = end - begin;
    const uint64_t shift = std::bit_width(width - 1) + 7;
    const uint64_t factor = (Table::kBuckets << shift) / width;  // at least 2^15, and below 2^16
    const uint64_t zeros = std::countr_zero(RoundestOf(begin, end - 1) | kEndOfSpots);
    word_ =
        factor << kFactorShift | reinterpret_cast<uintptr_t>(table) | zeros << kFieldBits | shift;
  }

  bool operator==(const TableRef&) const = default;
  explicit operator bool() const { return word_ != 0; }
  Table* get() const { return reinterpret_cast<Table*>(word_ & kAddressMask); }
  Table* operator->() const { return get(); }

  uint8_t HomeOf(Spot spot) const { return static_cast<uint8_t>(Unwrapped(spot)); }
  Table::Probe ProbeFor(uint64_t hash) const { return {HomeOf(SpotOf(hash)), hash}; }
  // Where the spots that share a home with this one end, if the table's range goes that far.
  Spot EndOfHome(Spot spot) const {
    return (((Unwrapped(spot) + 1) << shift()) - 1) / factor() + 1;
  }

  // The roundest spot of the range, from any other in it.
  Spot AnchorFrom(Spot spot) const { return ((spot & -reach()) | reach()) % kEndOfSpots; }
  // No spot of the range is as far as this from its anchor.
  Spot reach() const { return Spot{1} << (word_ >> kFieldBits & kFieldMask); }

 private:
  static constexpr unsigned kFactorShift = 48;
  static constexpr unsigned kFieldBits = 6;
  static constexpr uint64_t kFieldMask = (1 << kFieldBits) - 1;
  static constexpr uint64_t kAddressMask = (uint64_t{1} << kFactorShift) - (1 << 2 * kFieldBits);

  uint64_t factor() const { return word_ >> kFactorShift; }
  uint64_t shift() const { return word_ & kFieldMask; }
  uint64_t Unwrapped(Spot spot) const { return spot * factor() >> shift(); }

  uint64_t word_ = 0;
};

}  // namespace lull::store
