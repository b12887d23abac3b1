#pragma once

#include <urcu/urcu-mb.h>
#include <urcu/urcu-memb.h>
#include <urcu/urcu-qsbr.h>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>

#include "bench/schemes/ck.h"
#include "bench/schemes/scheme.h"

// liburcu declares this table only for the first flavour that is included.
extern "C" const rcu_flavor_struct urcu_memb_flavor, urcu_qsbr_flavor;

// Schemes whose writer publishes a new node, and frees the old one when no reader can hold it.

namespace lull::bench {

// How many nodes Concurrency Kit's schemes retire before they try to free them.
inline constexpr unsigned kRetireBatch = 64;

// Concurrency Kit never unlinks a thread's record, so records must outlive their threads.
template <class Record>
class Records {
 public:
  Record& Add() {
    const std::lock_guard lock(mutex_);
    return records_.emplace_back();
  }

 private:
  std::mutex mutex_;
  std::deque<Record> records_;
};

class HazardPointers {
  using Table = PointerTable<ck_hp_hazard_t>;
  struct Record : ck_hp_record_t {
    alignas(64) void* hazard;
  };

 public:
  HazardPointers() {
    ck_hp_init(&domain_, 1, kRetireBatch,
               [](void* node) { delete static_cast<Table::Node*>(node); });
  }

  class Session {
   public:
    explicit Session(HazardPointers& scheme)
        : table_(scheme.table_), record_(scheme.records_.Add()) {
      ck_hp_register(&scheme.domain_, &record_, &record_.hazard);
    }
    ~Session() { ck_hp_purge(&record_); }

    Value Get(size_t slot) {
      Table::Node* node = nullptr;
      do {
        node = table_.Load(slot);
        ck_hp_set_fence(&record_, 0, node);
      } while (node != table_.Load(slot));
      const Value value = node->value;
      ck_pr_fence_release();
      ck_hp_set(&record_, 0, nullptr);
      return value;
    }

    void Set(size_t slot, const Value& value) {
      Table::Node* old = table_.Replace(slot, value);
      ck_hp_free(&record_, old, old, old);
    }

   private:
    Table& table_;
    Record& record_;
  };

 private:
  Table table_;
  ck_hp_t domain_{};
  Records<Record> records_;
};

class Epochs {
  using Table = PointerTable<ck_epoch_entry_t>;

 public:
  Epochs() { ck_epoch_init(&domain_); }

  class Session {
   public:
    explicit Session(Epochs& scheme) : table_(scheme.table_), record_(scheme.records_.Add()) {
      ck_epoch_register(&scheme.domain_, &record_, nullptr);
    }
    ~Session() { ck_epoch_barrier(&record_); }

    Value Get(size_t slot) {
      ck_epoch_begin(&record_, nullptr);
      const Value value = table_.Load(slot)->value;
      ck_epoch_end(&record_, nullptr);
      return value;
    }

    void Set(size_t slot, const Value& value) {
      ck_epoch_call(&record_, table_.Replace(slot, value), Table::Free);
      if (++retired_ % kRetireBatch == 0) ck_epoch_poll(&record_);
    }

   private:
    Table& table_;
    ck_epoch_record_t& record_;
    uint64_t retired_ = 0;
  };

 private:
  Table table_;
  ck_epoch_t domain_{};
  Records<ck_epoch_record_t> records_;
};

// QSBR's read lock is empty, and the server does not call it either.
template <const rcu_flavor_struct& kFlavor>
inline constexpr bool kHasReadLock = true;
template <>
inline constexpr bool kHasReadLock<urcu_qsbr_flavor> = false;

enum class Reclaim : uint8_t { kCallRcu, kSynchronize };

template <const rcu_flavor_struct& kFlavor, Reclaim kReclaim = Reclaim::kCallRcu>
class Rcu {
  using Table = PointerTable<rcu_head>;

 public:
  ~Rcu() { AwaitFrees(); }

  class Session {
   public:
    explicit Session(Rcu& scheme) : table_(scheme.table_) { kFlavor.register_thread(); }
    ~Session() { kFlavor.unregister_thread(); }

    Value Get(size_t slot) {
      if constexpr (kHasReadLock<kFlavor>) kFlavor.read_lock();
      const Value value = table_.Load(slot)->value;
      if constexpr (kHasReadLock<kFlavor>) kFlavor.read_unlock();
      return value;
    }

    void Set(size_t slot, const Value& value) {
      rcu_head* old = table_.Replace(slot, value);
      if constexpr (kReclaim == Reclaim::kCallRcu) {
        kFlavor.update_call_rcu(old, Table::Free);
      } else {
        kFlavor.update_synchronize_rcu();
        Table::Free(old);
      }
    }

    void Quiesce() {
      if constexpr (!kHasReadLock<kFlavor>) kFlavor.read_quiescent_state();
    }

   private:
    Table& table_;
  };

  static void AwaitFrees() {
    if constexpr (kReclaim == Reclaim::kCallRcu) kFlavor.barrier();
  }

 private:
  Table table_;
};

}  // namespace lull::bench
