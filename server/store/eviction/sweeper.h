#pragma once

#include <optional>
#include <random>

#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"

namespace lull::store {

// Removes expired items that nobody asks for, a run at a time. It finishes one segment before it
// begins another, since only a whole segment can be freed. For the writer alone.
class Sweeper {
 public:
  explicit Sweeper(Contents& contents) : contents_(contents) {}

  // Does one short slice of the work that is due at `now`. False if there is none.
  bool Step(Time now);

  // Like Step(), but lets work gather between passes, so that items which expire close together
  // cost one visit and an otherwise idle server wakes rarely.
  bool PacedStep(Time now);
  // When PacedStep() will next have work.
  Time NextPass() const;

 private:
  void SweepRun(Time now);

  Contents& contents_;
  Time pass_start_{};
  // While a segment is half-way, what was due when it was begun. It stays the soonest due.
  std::optional<Time> horizon_;
  std::minstd_rand random_;
};

}  // namespace lull::store
