#pragma once

#include <atomic>
#include <cstddef>
#include <mutex>
#include <vector>

#include "common/instant.h"
#include "server/buffers/kept_blocks.h"

namespace lull {

class BufferBudget;
class Shelves;

// Blocks that one worker keeps for reuse, and that other threads may free. So a worker that sleeps
// holds nothing that another needs.
//
// Whoever works on a shelf claims it first, on a cache line that is otherwise its worker's alone.
// Nobody waits for a claim: the worker does without its shelf, and others pass it by.
class alignas(64) Shelf {
 public:
  Shelf(BufferBudget& budget, size_t max_bytes);
  ~Shelf();
  Shelf(const Shelf&) = delete;
  Shelf& operator=(const Shelf&) = delete;

  // These are for the worker. A mapped block may be up to half as large again as was asked for.
  // Empty if there is none.
  Block Take(size_t size_class);
  [[nodiscard]] bool Keep(Block block);

 private:
  friend class Shelves;

  bool Claim() { return !claimed_.exchange(true, std::memory_order_acquire); }
  void Unclaim() { claimed_.store(false, std::memory_order_release); }
  bool MakeRoom(size_t size);

  BufferBudget& budget_;
  const size_t max_bytes_;
  std::atomic<bool> claimed_ = false;
  // Under the claim. Room that was granted stays so while its block is in use, so steady traffic
  // asks for none.
  size_t granted_ = 0;
  KeptBlocks blocks_;
};

// Shares out the room for kept blocks among the shelves of one budget, by use. Thread-safe.
class Shelves {
 public:
  Shelves(BufferBudget& budget, size_t room) : budget_(budget), room_(room) {}

  // No less than all shelves hold.
  size_t granted() const { return granted_.load(std::memory_order_relaxed); }

  // Empties one shelf after another, until the budget has no more than `target` used.
  void EmptyUntil(size_t target);

 private:
  friend class Shelf;

  void Add(Shelf& shelf);
  void Remove(Shelf& shelf);

  // If the room is all granted, it takes back what has not been used lately. It never waits.
  bool Grant(size_t bytes);
  bool TryGrant(size_t bytes);
  // Frees some blocks of a shelf, unless it is claimed, and takes back the room that is left over.
  void Trim(Shelf& shelf, size_t (KeptBlocks::*delete_some)());
  Shelf& Next() { return *shelves_[hand_++ % shelves_.size()]; }

  BufferBudget& budget_;
  const size_t room_;
  std::atomic<size_t> granted_ = 0;
  std::atomic<Instant> next_search_{Instant::min()};

  std::mutex mutex_;
  std::vector<Shelf*> shelves_;  // one for each worker
  size_t hand_ = 0;
};

}  // namespace lull
