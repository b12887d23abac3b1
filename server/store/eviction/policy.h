#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>

#include "server/store/eviction/contents.h"
#include "server/store/eviction/ghost.h"
#include "server/store/eviction/probation.h"
#include "server/store/item/item.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// Decides what is worth keeping, by S3-FIFO with queues that balance. It changes no item. For the
// writer alone.
//
// A new item starts in the small queue, or in the main one if the ghost knows its key. When its
// segment comes to be cleaned, an item that was used meanwhile goes on in the main queue.
class Policy {
 public:
  // A segment to evict from, and the frequency that an item in it needs to stay.
  struct Victim {
    Segment* segment = nullptr;
    unsigned bar = 1;
  };

  explicit Policy(Contents& contents);

  Ghost& ghost() { return ghost_; }
  Probation& probation() { return probation_; }

  // Where a new key would go.
  Queue QueueFor(uint64_t hash) const { return ghost_.Find(hash) ? Queue::kMain : Queue::kSmall; }
  // The same, for one that is being stored.
  Queue Admit(uint64_t hash, size_t item_size);
  // Of every item that a client has stored. `newest` is the highest version so far.
  void NoteWrite(size_t item_size, Version newest);
  // From a MissSampler.
  void NoteMiss(uint64_t hash);
  void NoteEviction(uint64_t hash, Queue from) {
    ghost_.Remember(hash, from, contents_.evictable_entries());
  }

  // Whether it is among the last few hundredths of the cache to be written, and so has had no
  // chance to be used.
  bool IsFresh(const Item& item) const { return item.version() > fresh_after_; }

  // The head of the queue whose turn it is. No segment, if none is queued.
  Victim NextInTurn();
  // For when there is no time to wait for a turn that frees something: of a few dozen segments, the
  // one whose items seem to have been idle longest.
  Victim Idlest();

 private:
  double WeightOf(size_t keys) const;
  bool IsMainsTurn(Segment& small, Segment& main);
  bool IsIdle(Segment& segment);
  // The least frequency that would have to go for `share` of a segment's bytes to be freed, judged
  // by a sample. Nothing if too much of it is fresh.
  std::optional<unsigned> FrequencyToFree(Segment& segment, double share);

  Contents& contents_;
  Ghost ghost_;
  Probation probation_;
  std::minstd_rand random_;
  size_t idle_run_bytes_ = 0;  // of the main queue's last victims, as far as all were idle

  Version fresh_after_ = 0;
  Version next_fresh_after_ = 0;
  uint64_t next_fresh_at_ = 0;  // by the log's clock
};

}  // namespace lull::store
