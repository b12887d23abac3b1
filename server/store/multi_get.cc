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
    if (Attempt()) return true;
  }
  return false;
}

bool MultiGet::Attempt() {
  const Published& published = view_.published_;
  const ChangeStamps::Number groups = published.groups.Checkpoint();
  const ChangeStamps::Number removals = published.removals.Checkpoint();
  AllPrefetched(view_, reads_, [&](Read& read) {
    read.entry = view_.Probe(read.key);
    return true;
  });
  if (view_.thread_ == View::Thread::kWriter) return true;

  const auto unchanged = [&](const Read& read) {
    return view_.Probe(read.key) == read.entry &&
           !published.groups.TouchedSince(groups, read.key.hash) &&
           (read.entry || !published.removals.TouchedSince(removals, read.key.hash));
  };
  // A short read is still in the cache.
  return reads_.size() <= kKeptCapacity ? std::ranges::all_of(reads_, unchanged)
                                        : AllPrefetched(view_, reads_, unchanged);
}

}  // namespace lull::store
