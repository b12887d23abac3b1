#include "server/store/eviction/upkeep.h"

#include <algorithm>

namespace lull::store {
namespace {

constexpr size_t kGuaranteedPercent = 80;

// Compaction copies up to 7 bytes for each that it frees, or up to 63 to keep the guarantee. With
// memory to spare, it copies at most 1 for 3.
constexpr unsigned kGradeBeforeEvicting = Log::kGrades / 8;
constexpr unsigned kGradeForTheGuarantee = Log::kGrades / 64;
constexpr unsigned kGradeWhenSparse = Log::kGrades * 3 / 4;

// What a write pays, as a multiple of its own work. The second outruns the dearest compaction.
constexpr Work kRate = 16;
constexpr Work kUrgentRate = 256;
// A slice cannot stop half-way, so it may pay ahead by about this much.
constexpr Work kMostPaidAhead = 4096;

}  // namespace

// Small caches do without the second segment: a write that has to free one there is still quick.
size_t Upkeep::Headroom() const {
  const Memory& memory = contents_.memory();
  const size_t second_segment = memory.has_large_segments() ? memory.segment_size() : 0;
  return LowWater() + memory.limit() / 256 + second_segment;
}

// With all else evicted, there are still the open segments, the reserve, what a write needs beside
// its item, and a table for each database.
size_t Upkeep::MaxPinnedBytes() const {
  const Memory& memory = contents_.memory();
  const size_t emptied_indexes = kDatabases * (memory.TableCost(1) + memory.page_size());
  const size_t compression = contents_.CompressionBytes();
  return memory.limit() - (compression > 0 ? 12 + kQueues : 12) * memory.segment_size() -
         compression -
         std::min(contents_.IndexBytes() + contents_.memory().free_table_bytes(), emptied_indexes);
}

Time Upkeep::Step(Time now) {
  Memory& memory = contents_.memory();
  const bool cleaning = cleaner_.busy() || memory.unused_bytes() < Headroom();
  const bool freed = cleaning ? Free(now, {}, false) : Tidy();
  cleaner_.EndPins();
  const bool swept = sweeper_.PacedStep(now);
  const bool busy = contents_.nodes().ReclaimAndRequest() || freed || swept || CompactIfSparse() ||
                    contents_.ShrinkDirectories();
  return memory.Reclaim() || busy || memory.ReleaseSurplus() ? now : sweeper_.NextPass();
}

void Upkeep::Pay(Time now, size_t item_size, uint64_t hash) {
  const Memory& memory = contents_.memory();
  if (memory.unused_bytes() >= Headroom()) return;
  const auto urgent = [&] { return memory.unused_bytes() < LowWater(); };
  debt_ += WorkToHandle(item_size) * (urgent() ? kUrgentRate : kRate);
  while (debt_ > 0 && memory.unused_bytes() < Headroom()) {
    const Work before = contents_.work();
    // A large write goes on beyond the low water, and must not lap the cache to get there.
    if (!Free(now, {.pinned = {hash}}, urgent() || debt_ > kMostSearch)) break;
    debt_ -= contents_.work() - before + 1;
  }
  debt_ = std::clamp<Work>(debt_, -kMostPaidAhead, 0);
  cleaner_.EndPins();
}

bool Upkeep::MakeRoom(Time now, const Demand& demand) {
  const NodePool& nodes = contents_.nodes();
  const auto enough = [&] {
    return contents_.memory().unused_bytes() >= demand.bytes ||
           nodes.free_count() + nodes.cooling_count() >= demand.nodes;
  };
  while (!enough() && Free(now, demand, true)) {
  }
  cleaner_.EndPins();
  return enough();
}

bool Upkeep::SweepToFit(Time now, size_t bytes, Ceiling ceiling) {
  while (!Fits(bytes, ceiling)) {
    if (!contents_.has_kept_items_that_expire() || !sweeper_.Step(now)) return false;
  }
  return true;
}

bool Upkeep::AwaitNodes(size_t least_bytes) {
  NodePool& nodes = contents_.nodes();
  if (nodes.cooling_count() == 0 || nodes.cooling_count() * Node::kSize < least_bytes) return false;
  const size_t before = nodes.cooling_count();
  nodes.Reclaim();
  if (nodes.cooling_count() < before) return true;
  contents_.memory().grace_periods().Await();
  nodes.Reclaim();
  return true;
}

size_t Upkeep::LowWater() const {
  const Memory& memory = contents_.memory();
  return memory.reserve() + memory.segment_size() + contents_.InsertCost();
}

bool Upkeep::IsCrowded(Time now, size_t growth) const {
  size_t held = contents_.live_bytes() + contents_.IndexBytes() + growth;
  if (const size_t compression = contents_.CompressionBytes(); compression > 0) {
    const Log& log = contents_.log();
    const size_t beside = compression + log.LiveBytesWithMargins() - log.live_bytes();
    held += beside - std::min(beside, FreeForCompression(contents_.memory()));
  }
  const size_t guaranteed = contents_.memory().limit() * kGuaranteedPercent / 100;
  return held >= guaranteed && held - guaranteed >= contents_.MostExpiredBytes(now);
}

bool Upkeep::WouldBeginToEvict(Time now, size_t bytes) const {
  return contents_.counts().evictions == 0 && contents_.evictable_entries() > 0 &&
         contents_.memory().unused_bytes() < Headroom() + bytes && IsCrowded(now, bytes);
}

bool Upkeep::Free(Time now, const Demand& demand, bool urgent) {
  if (Tidy()) return true;
  // Much may have left since the victim was chosen.
  const bool last_resort = evicting_for_demand_ && demand.bytes > 0;
  if (cleaner_.evicting() && !last_resort && !IsCrowded(now, demand.growth)) {
    cleaner_.StopEvicting();
  }
  if (!cleaner_.busy()) return Begin(now, demand, urgent);

  const Work before = contents_.work();
  const bool productive = cleaner_.Continue(now, demand.pinned);
  NoteSearch(contents_.work() - before, productive, urgent);
  return true;
}

bool Upkeep::Begin(Time now, const Demand& demand, bool urgent) {
  const Memory& memory = contents_.memory();
  const bool crowded = IsCrowded(now, demand.growth);

  if (Compact(GradeBeforeEvicting()) || AwaitNodes(memory.limit() / 64)) return true;
  // Where few items have expired, the sweep would look at too many to free a segment.
  const bool promising = swept_in_vain_ < 2 * memory.segment_size() &&
                         contents_.MostExpiredBytes(now) >= memory.limit() / 256;
  if (promising && Sweep(now)) return true;
  const auto free_without_evicting = [&] {
    return Compact(kGradeForTheGuarantee) || Sweep(now) || GatherNodes();
  };
  if (!crowded && free_without_evicting()) return true;
  if (!crowded && demand.bytes == 0) return false;

  const bool out_of_time = urgent && search_allowance_ <= 0;
  const Policy::Victim victim = out_of_time ? policy_.Idlest() : policy_.NextInTurn();
  if (EvictTree(now, victim.segment, demand, urgent)) return true;
  if (victim.segment == nullptr) {
    const bool has_more = contents_.has_kept_items() || contents_.nodes().bytes() > 0;
    if (has_more && free_without_evicting()) return true;
    return demand.bytes > 0 && cleaner_.Concede();
  }
  evicting_for_demand_ = !crowded;
  cleaner_.Evict(victim);
  return true;
}

// What is dead among the kept items may take only a quarter of the room that they leave.
unsigned Upkeep::GradeBeforeEvicting() const {
  const size_t grade = Log::kGrades / 4 * contents_.EvictableRoom() / contents_.memory().limit();
  return std::clamp(static_cast<unsigned>(grade), kGradeForTheGuarantee, kGradeBeforeEvicting);
}

bool Upkeep::Compact(unsigned least_grade) {
  Segment* const sparse = contents_.log().MostDead(least_grade);
  if (sparse == nullptr || !cleaner_.CanCompact(*sparse)) return false;
  cleaner_.Compact(*sparse);
  return true;
}

bool Upkeep::Sweep(Time now) {
  const size_t before = contents_.log().segment_bytes();
  if (!sweeper_.Step(now)) return false;
  const bool freed = contents_.log().segment_bytes() < before;
  swept_in_vain_ = freed ? 0 : swept_in_vain_ + Segment::kRunSize;
  return true;
}

bool Upkeep::Tidy() {
  return contents_.ContinueFlush() || policy_.ghost().Shrink(contents_.evictable_entries()) ||
         contents_.Defragment(contents_.memory().limit() / 32);
}

// For when it is that or eviction below the guarantee.
bool Upkeep::GatherNodes() {
  const size_t tolerance = std::max(contents_.memory().limit() / 256, 2 * NodePool::kPageSize);
  return AwaitNodes(tolerance) || contents_.Defragment(tolerance);
}

bool Upkeep::EvictTree(Time now, const Segment* victim, const Demand& demand, bool urgent) {
  const Work before = contents_.work();
  const size_t live = contents_.live_bytes();
  if (!tree_evictor_.Step(now, victim, demand.pinned, urgent && search_allowance_ <= 0)) {
    return false;
  }
  NoteSearch(contents_.work() - before, contents_.live_bytes() < live, urgent);
  return true;
}

void Upkeep::NoteSearch(Work work, bool productive, bool urgent) {
  if (productive) {
    search_allowance_ = std::min(search_allowance_ + work, kMostSearch);
    swept_in_vain_ = 0;
  } else if (urgent) {
    search_allowance_ = std::max(search_allowance_ - work, -kMostSearch);
  }
}

// Gives memory back once most of it is dead, though no write needs it.
bool Upkeep::CompactIfSparse() {
  const Log& log = contents_.log();
  const size_t dead = log.segment_bytes() - log.live_bytes();
  if (dead <= std::max(log.live_bytes(), contents_.memory().limit() / 32)) return false;
  return Compact(kGradeWhenSparse);
}

}  // namespace lull::store
