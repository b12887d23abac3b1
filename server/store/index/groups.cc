#include "server/store/index/groups.h"

#include <span>
#include <utility>

namespace lull::store {

// A long group stamps every stripe, so while it is open its own list of keys has the last word.
bool Groups::Voids(Number checkpoint, const Key& key) const {
  const Stamps stamps = StampsOf(key, std::memory_order_relaxed);
  if (stamps.database > checkpoint) return true;
  // The list is cleared only after the checkpoint has moved on.
  return stamps.stripe > checkpoint &&
         (keys_.MayHaveChanged(key.hash) || Checkpoint() != checkpoint);
}

void Groups::NoteChange(uint64_t hash) {
  Mark(stripes_[hash % kStripes]);
  keys_.Add(hash, GroupKeys::Role::kChanged);
}

void Groups::Mark(Stamp& stamp) {
  if (IsOpen(stamp.load(std::memory_order_relaxed))) return;
  stamp.store(current(), std::memory_order_relaxed);
  marked_[marked_count_++] = &stamp;
}

void Groups::Commit() {
  const Number ended = current() + 1;
  sequence_.store(ended, std::memory_order_release);
  for (Stamp* stamp : std::span(marked_).first(std::exchange(marked_count_, 0))) {
    stamp->store(ended, std::memory_order_release);
  }
  keys_.Clear();
}

}  // namespace lull::store
