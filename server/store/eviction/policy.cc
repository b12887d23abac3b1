#include "server/store/eviction/policy.h"

#include <algorithm>
#include <array>
#include <utility>

#include "server/store/stats/miss_sampler.h"

namespace lull::store {
namespace {

// The main queue's head waits at most this many times as long as the small queue's.
constexpr uint64_t kLongestLag = 4;
constexpr int kCandidates = 32;

}  // namespace

Policy::Policy(Contents& contents)
    : contents_(contents), ghost_(contents), probation_(contents.memory().limit()) {}

Queue Policy::Admit(uint64_t hash, size_t item_size) {
  probation_.NoteNewKey(hash, item_size);
  const std::optional<Ghost::Departure> departure = ghost_.Find(hash);
  if (!departure) return Queue::kSmall;
  ghost_.Forget(hash);
  probation_.NoteReturn(*departure, WeightOf(1));
  return Queue::kMain;
}

void Policy::NoteWrite(size_t item_size, Version newest) {
  Log& log = contents_.log();
  log.Advance(item_size);
  if (log.clock() < next_fresh_at_) return;
  fresh_after_ = std::exchange(next_fresh_after_, newest);
  next_fresh_at_ = log.clock() + contents_.EvictableRoom() / 64;
}

// The ghost has forgotten a key that was filled since, and Admit() has counted that one.
void Policy::NoteMiss(uint64_t hash) {
  if (!probation_.NoteMiss(hash)) return;
  if (const std::optional<Ghost::Departure> departure = ghost_.Find(hash)) {
    probation_.NoteReturn(*departure, WeightOf(MissSampler::kOneIn));
  }
}

Policy::Victim Policy::NextInTurn() {
  Segment* const small = contents_.log().Oldest(Queue::kSmall);
  Segment* const main = contents_.log().Oldest(Queue::kMain);
  if (small == nullptr || main == nullptr) return {small != nullptr ? small : main};
  return {IsMainsTurn(*small, *main) ? main : small};
}

Policy::Victim Policy::Idlest() {
  Log& log = contents_.log();
  Victim idlest;
  uint64_t longest = 0;
  const auto consider = [&](Segment* segment) {
    if (segment == nullptr || log.WaitOf(*segment) < longest) return;
    const std::optional<unsigned> frequency = FrequencyToFree(*segment, 0.25);
    if (!frequency) return;
    // The more often an item was used while it waited, the more lately that is likely to have been.
    const uint64_t idle = log.WaitOf(*segment) >> (2 * *frequency);
    if (idlest.segment != nullptr && idle <= longest) return;
    idlest = {segment, *frequency + 1};
    longest = idle;
  };
  consider(log.Oldest(Queue::kSmall));
  consider(log.Oldest(Queue::kMain));
  for (int i = 0; i < kCandidates; ++i) consider(log.PickEvictable(random_()));
  return idlest.segment != nullptr ? idlest : NextInTurn();
}

double Policy::WeightOf(size_t keys) const {
  return static_cast<double>(keys) / static_cast<double>(contents_.evictable_entries() + 1);
}

bool Policy::IsMainsTurn(Segment& small, Segment& main) {
  const Log& log = contents_.log();
  const size_t main_bytes = log.queued_bytes(Queue::kMain);
  const size_t all_bytes = log.queued_bytes(Queue::kSmall) + main_bytes;
  // Probation lasts until the share has been written after an item, however large that is.
  const size_t behind_small = log.queued_bytes(Queue::kSmall) - small.size();
  const bool on_probation =
      static_cast<double>(behind_small) < probation_.share() * static_cast<double>(all_bytes);
  // Otherwise what was once in use would stay for ever, once nothing more is promoted.
  const bool overdue = log.WaitOf(main) > kLongestLag * log.WaitOf(small);

  // Where less than half was used, the work has moved on, and LRU would take these first. After
  // many like them, the rest were probably last used long before their promotion. The eighth that
  // was promoted last gets the benefit of the doubt.
  const bool idle = IsIdle(main);
  const bool older = main_bytes > all_bytes / 16 && log.WaitOf(main) >= log.WaitOf(small);
  const bool abandoned = std::min(idle_run_bytes_, main_bytes) > all_bytes / 8;
  const bool its_turn = on_probation || overdue || (idle && (older || abandoned));
  if (its_turn) {
    idle_run_bytes_ = idle ? std::min(idle_run_bytes_ + main.size(), all_bytes / 4) : 0;
  } else if (idle_run_bytes_ > 0 && IsIdle(small)) {
    idle_run_bytes_ -= std::min(idle_run_bytes_, small.size());
  }
  return its_turn;
}

bool Policy::IsIdle(Segment& segment) { return FrequencyToFree(segment, 0.5) == 0U; }

std::optional<unsigned> Policy::FrequencyToFree(Segment& segment, double share) {
  std::array<size_t, Item::kMaxFrequency + 1> bytes_by_frequency{};
  size_t sampled = 0;
  contents_.NoteWork(segment.ForSample([&](const Item& item) {
    sampled += item.size();
    if (!IsFresh(item)) bytes_by_frequency[item.frequency()] += item.size();
  }));
  size_t freed = 0;
  for (unsigned frequency = 0; frequency <= Item::kMaxFrequency; ++frequency) {
    freed += bytes_by_frequency[frequency];
    if (static_cast<double>(freed) >= share * static_cast<double>(sampled)) return frequency;
  }
  return std::nullopt;
}

}  // namespace lull::store
