#pragma once

#include <chrono>
#include <thread>

#include "server/rcu/reader_thread.h"
#include "tests/store/test_store.h"
#include "tests/support/patience.h"

namespace lull::store {

// Does upkeep until compression has nothing left to do. The writer polls the background thread each
// millisecond, so the store's clock moves on by an unknown time. False if patience runs out.
[[nodiscard]] inline bool AwaitCompression(TestStore& store) {
  constexpr std::chrono::milliseconds kPollInterval{1};
  // After a read it is online, and would hold up the grace periods that compression waits for.
  rcu::ReaderThread::Current()->GoOffline();
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (std::chrono::steady_clock::now() < deadline) {
    const Time next = store.writer().Maintain();
    if (next <= TestStore::now()) continue;
    const bool polls = next <= TestStore::now() + kPollInterval;
    if (!polls && store.stats().memory.awaiting_reclamation == 0) return true;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    store.Advance(kPollInterval);
  }
  return false;
}

}  // namespace lull::store
