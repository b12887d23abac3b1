#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/store/codec/compressed.h"

namespace lull::store {

// Sorts values into kinds by how they begin, gives each kind a dictionary, and tells which kinds a
// new one might serve better.
//
// The sorting need not be good. Values of one format that scatter over many kinds are trained for
// together, and two formats that share a kind get a dictionary of both.
class Kinds {
 public:
  static constexpr size_t kCount = 64;
  // Of a value's size, so that one that does not shrink is always regretted.
  static constexpr double kWorstExpected = 0.7;
  using Set = std::bitset<kCount>;

  static size_t Of(std::string_view value);

  DictionaryNumber DictionaryFor(size_t kind) const { return kinds_[kind].dictionary; }
  // Of a value that was tried. `stored_size` is its own size if it did not shrink.
  void Note(size_t kind, size_t size, size_t stored_size);

  // The bytes that a better dictionary might have saved since the last review.
  double regret(const Set& kinds = Set().set()) const;
  // The kinds that most of those come from: one, if it stands out.
  Set MostRegretted() const;
  Set Using(DictionaryNumber dictionary) const;
  size_t MostRegrettedKind() const;

  // These two end a review. `shares` tells what part of its size each kind is expected to keep.
  void Assign(const Set& kinds, DictionaryNumber dictionary,
              const std::array<double, kCount>& shares, bool improved);
  void Dismiss(const Set& kinds);

  void Replace(DictionaryNumber dictionary, DictionaryNumber successor);

 private:
  static constexpr double kMostHope = 1.0 / 8;

  struct Kind {
    DictionaryNumber dictionary = kNoDictionary;
    double expected_share = 0;
    // What it has taken beyond that, and beyond chance. It rises when the data changes.
    double excess = 0;
    // New data may shrink as well as the old did, and still do better with a dictionary of its own.
    // So a part of all that it takes is regretted too: less after each review that gains nothing.
    double hope = kMostHope;
    double hoped_for = 0;

    double regret() const { return excess + hoped_for; }
  };

  std::array<Kind, kCount> kinds_{};
};

}  // namespace lull::store
