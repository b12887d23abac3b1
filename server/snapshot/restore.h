#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <istream>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/snapshot/decoder.h"
#include "server/store/collection_edit.h"
#include "server/store/store.h"

namespace lull::snapshot {

// Brings a snapshot into an empty store, before reading begins. The whole file is checked first.
// If it holds more than fits, the items that may not be evicted go in first. Next come the hottest,
// and of equally hot ones the newest. A collection comes back whole or not at all.
// Compressed values stay so where the store can take them, and are otherwise decompressed.
class Restorer {
 public:
  // What became of the items.
  struct Tally {
    uint64_t restored = 0;
    uint64_t expired = 0;
    uint64_t too_large = 0;  // for max-value-size, or for a collection's limit
    uint64_t without_room = 0;
  };

  // Is told what is going on and how far it has come, after each block. It may throw.
  using Progress = std::function<void(std::string_view step, double share)>;

  // Checks the file. Both this and Load() throw as Decode() does.
  Restorer(std::istream& file, const store::Store& store, Progress progress);

  Origin origin() const { return static_cast<Origin>(summary_.start.origin.value()); }
  // If it throws, it leaves the store empty.
  Tally Load(store::Writer& writer);

 private:
  static constexpr size_t kAges = 64;
  static constexpr size_t kRanksByUse = (store::Item::kMaxHeat + 1) * kAges;
  static constexpr size_t kRanks = 2 * kRanksByUse;

  // Rank 0 is the first to be kept.
  struct Ranks {
    size_t first;
    size_t end;
  };

  size_t RankOf(const Record& record) const;
  store::Time TimeAfter(uint64_t milliseconds) const;
  store::Draft DraftOf(const Record& record) const;
  size_t WeightOf(const Record& record, bool decompressed = false) const;
  void Weigh(const Record& record);
  Ranks NextRanks(size_t first, size_t room) const;
  // False if some found no room.
  bool LoadSome(std::span<const Record> records, Ranks ranks, store::Writer& writer);
  // The number that its dictionary has in the store. Nothing if it cannot stay compressed.
  std::optional<store::DictionaryNumber> DictionaryFor(const store::Value& value,
                                                       store::Writer& writer);
  // These two return as LoadSome() does.
  bool LoadString(const store::Key& key, const Record& record, store::Writer& writer);
  bool LoadElements(const store::Key& key, const Record& record, store::Writer& writer);

  std::istream& file_;
  const store::Store& store_;
  const Progress progress_;
  Summary summary_{};
  const store::Time checked_at_ = store_.now();
  const std::chrono::milliseconds checked_at_unix_ = store::ToUnixTime(checked_at_);
  std::array<size_t, kRanks> bytes_by_rank_{};
  std::array<size_t, kRanks> decompressed_bytes_by_rank_{};
  std::map<uint64_t, std::optional<store::DictionaryNumber>> dictionaries_;  // by serial
  Tally tally_;
  // The collection that is being loaded, whose records may be in many blocks.
  std::string edited_key_;
  std::optional<store::CollectionEdit> edit_;
};

}  // namespace lull::snapshot
