#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <map>

namespace lull::rcu {

// Registers the calling thread as a QSBR reader for this object's life. A thread has at most one,
// and only that thread may use it.
//
// The thread starts offline. A ReadScope brings it online, and it then holds up all reclamation
// until Quiesce() or GoOffline(). So an event loop calls the first between pieces of work, and the
// second before it can block.
class ReaderThread {
 public:
  ReaderThread();
  ~ReaderThread();
  ReaderThread(const ReaderThread&) = delete;
  ReaderThread& operator=(const ReaderThread&) = delete;

  // The calling thread's registration, or null.
  static ReaderThread* Current();

  // Announces a quiescent state that lasts until the next ReadScope. Aborts inside a scope.
  void GoOffline();

  // Announces a quiescent state, and stays as it is. Unlike going offline and online again, which
  // takes fences, this is nearly free unless a grace period is waiting. Aborts inside a scope.
  void Quiesce();

  // For any thread. Lists by thread id those that are online, each with a number that stays the
  // same until its next quiescent state.
  static std::map<pid_t, uint64_t> ListOnline();

 private:
  friend class ReadScope;

  uint64_t phase() const { return phase_.load(std::memory_order_relaxed); }
  bool online() const { return phase() % 2 == 1; }
  void GoOnline();

  const pid_t id_;
  std::atomic<uint64_t> phase_ = 0;  // odd while online, and higher after each quiescent state
  int open_scopes_ = 0;
};

// A read section: whatever the thread reaches through an RCU pointer stays valid while this lives.
// QSBR's own read lock is empty and so easy to forget; lookups demand this object instead.
class ReadScope {
 public:
  explicit ReadScope(ReaderThread& thread) : thread_(thread) {
    // To liburcu, going online twice is a quiescent state, which would end an outer scope.
    if (!thread_.online()) thread_.GoOnline();
    ++thread_.open_scopes_;
  }
  ~ReadScope() { --thread_.open_scopes_; }
  ReadScope(const ReadScope&) = delete;
  ReadScope& operator=(const ReadScope&) = delete;

 private:
  ReaderThread& thread_;
};

}  // namespace lull::rcu
