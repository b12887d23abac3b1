#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>

#include "bench/maps/map.h"
#include "bench/race.h"
#include "common/check.h"
#include "server/rcu/reader_thread.h"
#include "server/store/store.h"
#include "server/store/writer.h"

namespace lull::bench {

enum class Prefetch : uint8_t { kBatches, kNothing };

// The store, driven as the workers and the writer thread drive it. Its reads also check expiry,
// count hits and inform eviction, which no other map does.
class LullMap {
 public:
  explicit LullMap(uint64_t keys)
      : store_({keys * kBytesPerKey + kLeastMemory, sizeof(Value), kHashSeed}),
        writer_(store_, [] {}) {}

  class Session {
   public:
    explicit Session(LullMap& map, Prefetch prefetch = Prefetch::kBatches)
        : map_(map), prefetch_(prefetch), reader_(map.store_) {}

    void Get(Keys keys, Found found) {
      for (size_t i = 0; i < keys.size(); ++i) hashed_[i] = map_.store_.MakeKey(0, keys[i].bytes());
      {
        const rcu::ReadScope scope(thread_);
        const store::View view = reader_.Open(scope);
        if (prefetch_ == Prefetch::kBatches && keys.size() > 1) {
          for (size_t i = 0; i < keys.size(); ++i) view.PrefetchBucket(hashed_[i]);
          for (size_t i = 0; i < keys.size(); ++i) view.PrefetchItem(hashed_[i]);
        }
        for (size_t i = 0; i < keys.size(); ++i) CopyOut(view, hashed_[i], found[i]);
      }
      // As a worker does between the connections of a turn.
      thread_.Quiesce();
    }

    void Set(const Key& key, const Value& value) {
      map_.writer_.ReadClock();
      const store::Key hashed = map_.store_.MakeKey(0, key.bytes());
      Check(map_.writer_.Set(hashed, value.bytes()).done(), "the store takes every write");
      map_.writer_.Maintain();
    }

   private:
    static void CopyOut(const store::View& view, const store::Key& key, std::optional<Value>& out) {
      store::Lookup lookup = view.Find(key);
      // Only a flush contends. A worker would wait for the writer's answer, so the wait counts.
      while (lookup.contended) lookup = view.Find(key);
      view.CountRead(key, lookup.entry);
      if (!lookup.entry) return out.reset();
      Check(lookup.entry->value().size() == sizeof(Value), "a value keeps its size");
      lookup.entry->value().CopyTo(reinterpret_cast<char*>(&out.emplace()));
    }

    LullMap& map_;
    Prefetch prefetch_;
    rcu::ReaderThread thread_;
    store::Reader reader_;
    std::array<store::Key, kGroup> hashed_;
  };

  void Settle() {
    writer_.ReadClock();
    while (writer_.Maintain() <= writer_.now()) writer_.ReadClock();
  }

  size_t Flush() { return writer_.FlushAll(); }

  store::Stats Stats() {
    writer_.Report();
    return store_.stats();
  }

 private:
  // Enough that the keys fit without eviction, and little enough that twice as many do not.
  static constexpr size_t kBytesPerKey = 128;
  static constexpr size_t kLeastMemory = 1 << 20;

  store::Store store_;
  store::Writer writer_;
};

// Shows how much of a batch's gain is owed to prefetching.
struct UnprefetchedLullMap : LullMap {
  using LullMap::LullMap;

  struct Session : LullMap::Session {
    explicit Session(LullMap& map) : LullMap::Session(map, Prefetch::kNothing) {}
  };
};

}  // namespace lull::bench
