#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "server/rcu/reader_thread.h"
#include "server/store/store.h"
#include "server/store/writer.h"

namespace lull::store {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;

// A store whose reader and writer are both the test's thread, and whose clock the test moves.
class TestStore {
 public:
  explicit TestStore(size_t memory = 8 * kMiB, uint64_t seed = 1, size_t page_size = PageSize())
      : TestStore(memory, Evict::kAll, seed, page_size) {}
  TestStore(size_t memory, Evict evict, uint64_t seed = 1, size_t page_size = PageSize())
      : TestStore(StoreOptions{memory, memory / 2, seed, nullptr, page_size, evict}) {}
  // Its clock is ignored.
  explicit TestStore(const StoreOptions& options)
      : store_(WithTestClock(options)), writer_(store_, [] {}) {}

  const Store& store() const { return store_; }
  Store& store() { return store_; }
  Writer& writer() { return writer_; }
  static Time now() { return now_; }
  Key K(std::string_view bytes, Database database = 0) const {
    return store_.MakeKey(database, bytes);
  }

  void Advance(std::chrono::milliseconds time) {
    now_ += time;
    writer_.ReadClock();
  }

  // Does all the upkeep that is due.
  void Settle() {
    while (writer_.Maintain() <= now_) {
    }
  }

  Stats stats() {
    writer_.Report();
    return store_.stats();
  }

  // Calls `read(view)` as a worker would.
  template <class Read>
  auto WithView(Read read) {
    const rcu::ReadScope scope(thread_);
    return read(reader_.Open(scope));
  }

  // As a client's read, which eviction takes note of.
  std::optional<std::string> Get(std::string_view key, Database database = 0) {
    return WithView([&](const View& view) -> std::optional<std::string> {
      const std::optional<Entry> entry = view.Find(K(key, database)).entry;
      view.CountRead(K(key, database), entry);
      return entry ? std::optional(entry->value().ToString()) : std::nullopt;
    });
  }

  std::optional<Entry> Peek(std::string_view key, Database database = 0) {
    return writer_.view().Find(K(key, database).Peeking()).entry;
  }

  WriteResult Set(std::string_view key, std::string_view value, const SetOptions& options = {}) {
    return writer_.Set(K(key), value, options);
  }

  // Keys are `prefix` and a number below `count`.
  void Fill(const std::string& prefix, size_t count, size_t value_size,
            const SetOptions& options = {}) {
    const std::string value(value_size, 'v');
    for (size_t i = 0; i < count; ++i) Set(prefix + std::to_string(i), value, options);
  }

  size_t CountHits(const std::string& prefix, size_t count) {
    size_t hits = 0;
    for (size_t i = 0; i < count; ++i) hits += Get(prefix + std::to_string(i)) ? 1 : 0;
    return hits;
  }

  // Unlike CountHits(), it is no use of them.
  size_t CountPresent(const std::string& prefix, size_t count) {
    size_t present = 0;
    for (size_t i = 0; i < count; ++i) present += Peek(prefix + std::to_string(i)) ? 1 : 0;
    return present;
  }

  // Stores such keys until the items and the index fill `percent` of memory. Returns how many.
  size_t FillTo(size_t percent, const std::string& prefix, size_t value_size) {
    const std::string value(value_size, 'v');
    size_t count = 0;
    for (MemoryStats memory = stats().memory;
         (memory.items + memory.index) * 100 < store_.options().memory_limit * percent;
         memory = stats().memory) {
      Set(prefix + std::to_string(count++), value);
    }
    return count;
  }

  uint64_t evictions() { return stats().changes.evictions; }

 private:
  static inline Time now_{std::chrono::hours(1)};

  static StoreOptions WithTestClock(StoreOptions options) {
    options.clock = [] { return now_; };
    return options;
  }

  rcu::ReaderThread thread_;
  Store store_;
  Reader reader_{store_};
  Writer writer_;
};

}  // namespace lull::store
