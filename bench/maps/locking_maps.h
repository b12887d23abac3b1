#pragma once

#include <oneapi/tbb/concurrent_hash_map.h>

#include <cstdint>
#include <libcuckoo/cuckoohash_map.hh>
#include <optional>

#include "bench/maps/map.h"

// Maps whose readers take fine-grained locks. They overwrite in place, with nothing to reclaim.

namespace lull::bench {

class TbbMap {
  struct HashCompare {
    static size_t hash(const Key& key) { return KeyHash()(key); }
    static bool equal(const Key& left, const Key& right) { return left == right; }
  };
  using Table = tbb::concurrent_hash_map<Key, Value, HashCompare>;

 public:
  explicit TbbMap(uint64_t /*keys*/) {}

  class Session {
   public:
    explicit Session(TbbMap& map) : table_(map.table_) {}

    void Get(Keys keys, Found found) {
      for (size_t i = 0; i < keys.size(); ++i) {
        Table::const_accessor item;
        found[i] = table_.find(item, keys[i]) ? std::optional(item->second) : std::nullopt;
      }
    }

    void Set(const Key& key, const Value& value) {
      Table::accessor item;
      table_.insert(item, key);
      item->second = value;
    }

   private:
    Table& table_;
  };

  void Settle() { table_.rehash(); }

 private:
  Table table_;
};

class CuckooMap {
  using Table = libcuckoo::cuckoohash_map<Key, Value, KeyHash>;

 public:
  explicit CuckooMap(uint64_t /*keys*/) {}

  class Session {
   public:
    explicit Session(CuckooMap& map) : table_(map.table_) {}

    void Get(Keys keys, Found found) {
      for (size_t i = 0; i < keys.size(); ++i) {
        if (!table_.find(keys[i], found[i].emplace())) found[i].reset();
      }
    }

    void Set(const Key& key, const Value& value) { table_.insert_or_assign(key, value); }

   private:
    Table& table_;
  };

  // Locking the whole table completes its lazy rehashing.
  void Settle() { table_.lock_table(); }

 private:
  Table table_;
};

}  // namespace lull::bench
