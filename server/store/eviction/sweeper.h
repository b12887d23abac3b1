#pragma once

#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"

namespace lull::store {

// Removes expired and flushed items that nobody asks for. For the writer alone.
class Sweeper {
 public:
  explicit Sweeper(Contents& contents) : contents_(contents) {}

  // Does one short slice of the work that was due at `now`. False if there is none.
  bool Step(Time now);

  // Like Step(), but lets work gather between passes, so that items which expire close together
  // cost one visit and an otherwise idle server wakes rarely.
  bool PacedStep(Time now);
  // When PacedStep() will next have work.
  Time NextPass() const;

 private:
  void Sweep(Segment& segment, Segment::Run& run, Time now);

  Contents& contents_;
  Time pass_start_{};
};

}  // namespace lull::store
