#include "server/store/multi_get.h"

#include <algorithm>

namespace lull::store {
namespace {

// Larger reads allocate, and give the memory back.
constexpr size_t kKeptCapacity = 4096;

template <class Visit>
bool AllPrefetched(const View& view, std::span<MultiGet::Read> reads, Visit visit) {
  while (!reads.empty()) {
    const auto group = reads.first(std::min(reads.size(), View::kPrefetchGroup));
    for (const auto& read : group) view.PrefetchBucket(read.key);
    for (const auto& read : group) view.PrefetchItem(read.key);
    if (!std::ranges::all_of(group, visit)) return false;
    reads = reads.subspan(group.size());
  }
  return true;
}

}  // namespace

MultiGet::~MultiGet() {
  reads_.clear();
  if (reads_.capacity() > kKeptCapacity) reads_.shrink_to_fit();
}

bool MultiGet::Run() {
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (!Attempt()) continue;
    for (const Read& read : reads_) View::NoteUse(read.key, read.entry);
    return true;
  }
  return false;
}

bool MultiGet::Attempt() {
  const Published& published = view_.published_;
  const Groups::Number groups = published.groups.Checkpoint();
  const bool began_in_group = published.groups.BegunSince(groups);
  const ChangeStamps::Number removals = published.removals.Checkpoint();
  AllPrefetched(view_, reads_, [&](Read& read) {
    read.entry = view_.Probe(read.key);
    return true;
  });
  if (view_.thread_ == View::Thread::kWriter) return true;

  bool may_have_come_and_gone = false;
  const auto unchanged = [&](const Read& read) {
    if (view_.Probe(read.key) != read.entry || published.groups.Voids(groups, read.key)) {
      return false;
    }
    may_have_come_and_gone |=
        !read.entry && published.removals.TouchedSince(removals, read.key.hash);
    return true;
  };
  // A short read is still in the cache.
  const bool same = reads_.size() <= kKeptCapacity ? std::ranges::all_of(reads_, unchanged)
                                                   : AllPrefetched(view_, reads_, unchanged);
  // If one group was open throughout, the removals were its own, and it has none of these keys.
  return same &&
         (!may_have_come_and_gone || (began_in_group && published.groups.Checkpoint() == groups));
}

}  // namespace lull::store
