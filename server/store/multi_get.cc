#include "server/store/multi_get.h"

#include <algorithm>
#include <optional>

namespace lull::store {
namespace {

// Larger reads allocate, and give the memory back.
constexpr size_t kKeptCapacity = 4096;
constexpr size_t kSlotsPerKey = 2;
// A long read keeps up with the ring of arrivals, so that only a long pause lets the writer lap it.
constexpr size_t kKeysBetweenLooks = 32 * View::kPrefetchGroup;

// These take the place of a hash's two lowest bits.
constexpr uint64_t kWantedMark = 1;
constexpr uint64_t kArrivedMark = 2;
constexpr uint64_t kBothMarks = kWantedMark | kArrivedMark;

}  // namespace

MultiGet::~MultiGet() {
  reads_.clear();
  hashes_.clear();
  if (reads_.capacity() <= kKeptCapacity) return;
  reads_.shrink_to_fit();
  hashes_.shrink_to_fit();
}

bool MultiGet::Run() {
  hashes_.reserve(kSlotsPerKey * reads_.capacity());
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (!Collect() || (view_.thread_ == View::Thread::kWorker && !Confirm())) continue;
    for (const Read& read : reads_) View::NoteUse(read.key, read.entry);
    return true;
  }
  return false;
}

template <class Visit>
bool MultiGet::Pass(bool prefetch, Visit visit) {
  for (size_t done = 0; done < reads_.size(); done += View::kPrefetchGroup) {
    const auto group =
        std::span(reads_).subspan(done, std::min(reads_.size() - done, View::kPrefetchGroup));
    if (prefetch) {
      for (const Read& read : group) view_.PrefetchBucket(read.key);
      for (const Read& read : group) view_.PrefetchItem(read.key);
    }
    if (!std::ranges::all_of(group, visit)) return false;
    if (done > 0 && done % kKeysBetweenLooks == 0 &&
        arrivals_.end() - followed_to_ > arrivals_.capacity() / 16) {
      FollowArrivals();
    }
  }
  return true;
}

bool MultiGet::Collect() {
  hashes_.clear();
  some_arrived_ = lost_track_ = false;
  followed_to_ = arrivals_.end();
  return Pass(/*prefetch=*/true,
              [this](Read& read) { return view_.TryProbe(read.key, read.entry); });
}

bool MultiGet::Confirm() {
  bool some_absent = false;
  const auto unchanged = [&](const Read& read) {
    some_absent |= !read.entry;
    std::optional<Entry> entry;
    return view_.TryProbe(read.key, entry) && entry == read.entry;
  };
  // A short read is still in the cache.
  return Pass(/*prefetch=*/reads_.size() > kKeptCapacity, unchanged) &&
         (!some_absent || AbsentKeysStayedAway());
}

bool MultiGet::AbsentKeysStayedAway() {
  FollowArrivals();
  const auto came_and_went = [this](const Read& read) {
    return !read.entry && (SlotFor(read.key.hash) & kArrivedMark) != 0;
  };
  return !lost_track_ && (!some_arrived_ || std::ranges::none_of(reads_, came_and_went));
}

void MultiGet::FollowArrivals() {
  const Arrivals::Position end = arrivals_.end();
  if (end == followed_to_) return;
  if (hashes_.empty()) {
    hashes_.resize(kSlotsPerKey * reads_.size());
    for (const Read& read : reads_) {
      SlotFor(read.key.hash) = (read.key.hash & ~kBothMarks) | kWantedMark;
    }
  }
  lost_track_ |= !arrivals_.ForEach(followed_to_, end, [this](uint64_t hash) {
    uint64_t& slot = SlotFor(hash);
    if (slot == 0) return;
    slot |= kArrivedMark;
    some_arrived_ = true;
  });
  followed_to_ = end;
}

uint64_t& MultiGet::SlotFor(uint64_t hash) {
  for (size_t at = (hash >> 32) * hashes_.size() >> 32;; ++at) {
    if (at == hashes_.size()) at = 0;
    if (hashes_[at] == 0 || (hashes_[at] | kBothMarks) == (hash | kBothMarks)) return hashes_[at];
  }
}

}  // namespace lull::store
