#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "server/store/index/directory.h"
#include "server/store/index/table.h"
#include "server/store/index/table_ref.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"

namespace lull::store {

// The items of one table or two neighbours, with their hashes, on their way to new tables. For the
// writer alone.
class Census {
 public:
  static constexpr size_t kMostSources = 2;
  static constexpr size_t kMostParts = kMostSources + 1;

  using Extent = Directory::Extent;

  // `sources` are in order.
  Census(std::span<const Extent> sources, const KeyHasher& hasher);

  // Sets the ranges and sizes of `parts`, so that they share the items about equally and meet at
  // multiples of `grain`. False if that is too coarse, and the shares are unequal or even empty.
  bool Divide(std::span<Extent> parts, Spot grain) const;
  // Puts the items in the parts' tables, which must be empty and not yet published.
  void Fill(std::span<const Extent> parts) const;

 private:
  static constexpr size_t kMostItems = kMostSources * Table::kCapacity;

  size_t CountBelow(Spot spot) const;

  Spot begin_;
  Spot end_;
  size_t size_ = 0;
  std::array<Item*, kMostItems> items_;
  std::array<uint32_t, kMostItems> spots_;
  std::array<uint16_t, kMostItems> tags_;
};

}  // namespace lull::store
