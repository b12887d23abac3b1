#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/store/index/arrivals.h"
#include "server/store/item/key.h"
#include "server/store/view.h"

namespace lull::store {

// Reads several keys as they all were at one instant. A thread has one of these at a time.
//
// It looks every key up twice, and no lookup sees part of a group. Versions are never reused, so if
// nothing differs, and no absent key came and went, all the answers held together between the two
// passes. Keys are told apart by their whole hashes, so writes of other keys do not interfere.
class MultiGet {
 public:
  using Read = ReaderState::Read;

  explicit MultiGet(const View& view)
      : view_(view),
        arrivals_(view.published_.arrivals),
        reads_(view.state_.multi_get),
        hashes_(view.state_.multi_get_hashes) {}
  ~MultiGet();
  MultiGet(const MultiGet&) = delete;
  MultiGet& operator=(const MultiGet&) = delete;

  void Add(const Key& key) { reads_.push_back({key, std::nullopt}); }

  // False if writes kept interfering: ask the writer. It counts as View::Find() does.
  [[nodiscard]] bool Run();

  // The two passes of one of Run()'s attempts. The answers stand if both return true.
  [[nodiscard]] bool Collect();
  [[nodiscard]] bool Confirm();

  std::span<const Read> reads() const { return reads_; }

 private:
  template <class Visit>
  bool Pass(bool prefetch, Visit visit);
  // Marks those of the keys that have arrived since the last call.
  void FollowArrivals();
  // The slot of `hashes_` that has this hash, or else the empty one where it belongs.
  uint64_t& SlotFor(uint64_t hash);
  bool AbsentKeysStayedAway();

  const View& view_;
  const Arrivals& arrivals_;
  std::vector<Read>& reads_;
  std::vector<uint64_t>& hashes_;  // a table of the keys, made only once something has arrived
  Arrivals::Position followed_to_ = 0;
  bool some_arrived_ = false;
  bool lost_track_ = false;
};

}  // namespace lull::store
