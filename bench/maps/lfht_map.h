#pragma once

#include <urcu/urcu-qsbr.h>
// After the flavour, as liburcu demands.
#include <urcu/rculfhash.h>

#include <bit>
#include <cstdint>
#include <optional>

#include "bench/maps/map.h"
#include "common/check.h"
#include "server/rcu/reader_thread.h"

namespace lull::bench {

// liburcu's resizable lock-free hash table, under the same QSBR read sections as the store.
class LfhtMap {
 public:
  explicit LfhtMap(uint64_t keys)
      : keys_(keys),
        table_(cds_lfht_new_flavor(1, 1, 0, CDS_LFHT_AUTO_RESIZE | CDS_LFHT_ACCOUNTING,
                                   &urcu_qsbr_flavor, nullptr)) {
    Check(table_ != nullptr, "cds_lfht starts");
  }
  LfhtMap(const LfhtMap&) = delete;
  LfhtMap& operator=(const LfhtMap&) = delete;

  ~LfhtMap() {
    RemoveAll();
    urcu_qsbr_barrier();
    Check(cds_lfht_destroy(table_, nullptr) == 0, "cds_lfht ends empty");
  }

  class Session {
   public:
    explicit Session(LfhtMap& map) : table_(map.table_) {}

    void Get(Keys keys, Found found) {
      {
        const rcu::ReadScope scope(thread_);
        for (size_t i = 0; i < keys.size(); ++i) {
          cds_lfht_iter place;
          cds_lfht_lookup(table_, KeyHash()(keys[i]), Matches, &keys[i], &place);
          const auto* node = static_cast<const Node*>(cds_lfht_iter_get_node(&place));
          found[i] = node != nullptr ? std::optional(node->value) : std::nullopt;
        }
      }
      thread_.Quiesce();
    }

    void Set(const Key& key, const Value& value) {
      {
        const rcu::ReadScope scope(thread_);
        auto* node = new Node{{}, {}, key, value};
        cds_lfht_node* old = cds_lfht_add_replace(table_, KeyHash()(key), Matches, &key, node);
        if (old != nullptr) Retire(old);
      }
      thread_.GoOffline();
    }

   private:
    cds_lfht* table_;
    rcu::ReaderThread thread_;
  };

  // Left to itself, the table lets its chains grow several nodes long.
  void Settle() {
    const rcu::ReaderThread registration;
    cds_lfht_resize(table_, std::bit_ceil(keys_));
  }

 private:
  struct Node : rcu_head, cds_lfht_node {
    Key key;
    Value value;
  };

  static int Matches(cds_lfht_node* node, const void* key) {
    return static_cast<Node*>(node)->key == *static_cast<const Key*>(key) ? 1 : 0;
  }

  static void Retire(cds_lfht_node* node) {
    urcu_qsbr_call_rcu(static_cast<Node*>(node),
                       [](rcu_head* head) { delete static_cast<Node*>(head); });
  }

  void RemoveAll() {
    rcu::ReaderThread thread;
    const rcu::ReadScope scope(thread);
    cds_lfht_iter place;
    for (cds_lfht_first(table_, &place); place.node != nullptr; cds_lfht_next(table_, &place)) {
      if (cds_lfht_del(table_, place.node) == 0) Retire(place.node);
    }
  }

  uint64_t keys_;
  cds_lfht* table_;
};

}  // namespace lull::bench
