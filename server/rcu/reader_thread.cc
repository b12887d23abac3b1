#include "server/rcu/reader_thread.h"

#include <unistd.h>
#include <urcu/urcu-qsbr.h>

#include <mutex>
#include <vector>

#include "common/check.h"
#include "server/rcu/tsan.h"

namespace lull::rcu {
namespace {

thread_local ReaderThread* current = nullptr;

std::mutex registry_mutex;
std::vector<const ReaderThread*> registry;

}  // namespace

ReaderThread::ReaderThread() : id_(gettid()) {
  Check(current == nullptr, "a thread registers with RCU once");
  current = this;
  urcu_qsbr_register_thread();
  urcu_qsbr_thread_offline();
  const std::lock_guard lock(registry_mutex);
  registry.push_back(this);
}

ReaderThread::~ReaderThread() {
  GoOffline();
  urcu_qsbr_unregister_thread();
  current = nullptr;
  const std::lock_guard lock(registry_mutex);
  std::erase(registry, this);
}

ReaderThread* ReaderThread::Current() { return current; }

void ReaderThread::GoOffline() {
  if (!online()) return;
  Check(open_scopes_ == 0, "no quiescent state inside a read scope");
  tsan::Release(&tsan::read_sections);
  urcu_qsbr_thread_offline();
  phase_.store(phase() + 1, std::memory_order_relaxed);
}

void ReaderThread::Quiesce() {
  if (!online()) return;
  Check(open_scopes_ == 0, "no quiescent state inside a read scope");
  tsan::Release(&tsan::read_sections);
  urcu_qsbr_quiescent_state();
  phase_.store(phase() + 2, std::memory_order_relaxed);
}

std::map<pid_t, uint64_t> ReaderThread::ListOnline() {
  std::map<pid_t, uint64_t> online;
  const std::lock_guard lock(registry_mutex);
  for (const ReaderThread* thread : registry) {
    if (const uint64_t phase = thread->phase(); phase % 2 == 1) online[thread->id_] = phase;
  }
  return online;
}

void ReaderThread::GoOnline() {
  urcu_qsbr_thread_online();
  phase_.store(phase() + 1, std::memory_order_relaxed);
}

}  // namespace lull::rcu
