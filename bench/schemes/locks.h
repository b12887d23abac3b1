#pragma once

#include <cstddef>
#include <mutex>
#include <shared_mutex>

#include "bench/schemes/ck.h"
#include "bench/schemes/scheme.h"

// Schemes whose writer changes values in place.

namespace lull::bench {

// `Lock` is one thread's handle on a `Lock::Shared`. If it has no read side, readers take it whole.
template <class Lock>
class Locked {
 public:
  class Session {
   public:
    explicit Session(Locked& scheme) : table_(scheme.table_), lock_{scheme.shared_} {}

    Value Get(size_t slot) {
      if constexpr (requires { lock_.lock_shared(); }) {
        const std::shared_lock guard(lock_);
        return table_[slot];
      } else {
        const std::lock_guard guard(lock_);
        return table_[slot];
      }
    }

    void Set(size_t slot, const Value& value) {
      const std::lock_guard guard(lock_);
      table_[slot] = value;
    }

   private:
    InPlaceTable& table_;
    Lock lock_;
  };

 private:
  InPlaceTable table_;
  typename Lock::Shared shared_{};
};

struct Mutex {
  using Shared = std::mutex;
  void lock() { shared.lock(); }
  void unlock() { shared.unlock(); }

  Shared& shared;
};

struct TicketLock {
  using Shared = ck_spinlock_ticket_t;
  void lock() { ck_spinlock_ticket_lock(&shared); }
  void unlock() { ck_spinlock_ticket_unlock(&shared); }

  Shared& shared;
};

struct McsLock {
  using Shared = ck_spinlock_mcs_t;
  void lock() { ck_spinlock_mcs_lock(&shared, &place_in_queue); }
  void unlock() { ck_spinlock_mcs_unlock(&shared, &place_in_queue); }

  Shared& shared;
  alignas(64) ck_spinlock_mcs_context_t place_in_queue{};
};

struct ReaderWriterLock {
  using Shared = std::shared_mutex;
  void lock() { shared.lock(); }
  void unlock() { shared.unlock(); }
  void lock_shared() { shared.lock_shared(); }
  void unlock_shared() { shared.unlock_shared(); }

  Shared& shared;
};

class BigReaderLock {
 public:
  using Shared = ck_brlock_t;
  explicit BigReaderLock(Shared& shared) : shared_(shared) {
    ck_brlock_read_register(&shared_, &reader_);
  }
  ~BigReaderLock() { ck_brlock_read_unregister(&shared_, &reader_); }

  void lock() { ck_brlock_write_lock(&shared_); }
  void unlock() { ck_brlock_write_unlock(&shared_); }
  void lock_shared() { ck_brlock_read_lock(&shared_, &reader_); }
  void unlock_shared() { ck_brlock_read_unlock(&reader_); }

 private:
  Shared& shared_;
  alignas(64) ck_brlock_reader_t reader_{};
};

// Readers race with the writer by design, and throw away a copy that a write overlapped.
class Seqlock {
 public:
  struct Session {
    Value Get(size_t slot) {
      for (;;) {
        const unsigned version = ck_sequence_read_begin(&scheme.sequence_);
        const Value value = scheme.table_[slot];
        if (!ck_sequence_read_retry(&scheme.sequence_, version)) return value;
      }
    }

    void Set(size_t slot, const Value& value) {
      ck_sequence_write_begin(&scheme.sequence_);
      scheme.table_[slot] = value;
      ck_sequence_write_end(&scheme.sequence_);
    }

    Seqlock& scheme;
  };

 private:
  InPlaceTable table_;
  ck_sequence_t sequence_{};
};

}  // namespace lull::bench
