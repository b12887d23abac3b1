#include "server/rcu/reader_thread.h"

#include <urcu/urcu-qsbr.h>

#include "common/check.h"
#include "server/rcu/tsan.h"

namespace lull::rcu {
namespace {

thread_local ReaderThread* current = nullptr;

}  // namespace

ReaderThread::ReaderThread() {
  Check(current == nullptr, "a thread registers with RCU once");
  current = this;
  urcu_qsbr_register_thread();
  urcu_qsbr_thread_offline();
}

ReaderThread::~ReaderThread() {
  GoOffline();
  urcu_qsbr_unregister_thread();
  current = nullptr;
}

ReaderThread* ReaderThread::Current() { return current; }

void ReaderThread::GoOffline() {
  if (!online_) return;
  Check(open_scopes_ == 0, "no quiescent state inside a read scope");
  tsan::Release(&tsan::read_sections);
  urcu_qsbr_thread_offline();
  online_ = false;
}

void ReaderThread::GoOnline() {
  urcu_qsbr_thread_online();
  online_ = true;
}

}  // namespace lull::rcu
