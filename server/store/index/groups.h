#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "server/store/index/change_stamps.h"
#include "server/store/index/group_keys.h"
#include "server/store/item/key.h"

namespace lull::store {

// Hides an atomic group of writes from readers until it ends, and holds up no read of another key.
//
// The stamps answer most readers, and all whose lookup overlapped a group's end. A long group
// stamps every stripe, so while it is open its own list of keys has the last word.
class Groups {
 public:
  using Number = ChangeStamps::Number;

  explicit Groups(size_t max_keys) : keys_(max_keys) {}

  // A reader takes a Checkpoint(), looks a key up, and then asks whether the answer is void.
  Number Checkpoint() const { return stamps_.Checkpoint(); }
  bool Voids(Number checkpoint, const Key& key) const {
    if (stamps_.QuietSince(checkpoint)) [[likely]] {
      return false;
    }
    if (flushed_[key.database].load(std::memory_order_relaxed) > checkpoint) return true;
    // The list is cleared only after the checkpoint has moved on.
    return stamps_.TouchedSince(checkpoint, key.hash) &&
           (keys_.MayHaveChanged(key.hash) || Checkpoint() != checkpoint);
  }
  // If so, the caller sees all that was written before that group.
  bool BegunSince(Number checkpoint) const { return !stamps_.QuietSince(checkpoint); }

  // The rest is for the writer, which names each change before it publishes it.
  void Begin() { stamps_.Begin(); }
  void NoteChange(uint64_t hash) {
    stamps_.Stamp(hash);
    keys_.Add(hash, GroupKeys::Role::kChanged);
  }
  void NoteFlush(Database database) {
    flushed_[database].store(stamps_.current(), std::memory_order_relaxed);
  }
  void Commit() {
    stamps_.Commit();
    keys_.Clear();
  }

  // The open group holds the keys that it has changed, and these.
  void Hold(uint64_t hash) { keys_.Add(hash, GroupKeys::Role::kHeld); }
  bool Holds(uint64_t hash) const { return keys_.Contains(hash); }
  bool MayHaveChanged(uint64_t hash) const { return keys_.MayHaveChanged(hash); }
  bool open() const { return BegunSince(Checkpoint()); }

 private:
  ChangeStamps stamps_;
  std::array<std::atomic<Number>, kDatabases> flushed_{};
  GroupKeys keys_;
};

}  // namespace lull::store
