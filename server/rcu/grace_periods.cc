#include "server/rcu/grace_periods.h"

#include <urcu/urcu-qsbr.h>

#include <algorithm>
#include <atomic>
#include <optional>
#include <thread>
#include <utility>

#include "server/rcu/reader_thread.h"
#include "server/rcu/tsan.h"
#include "server/rcu/watchdog.h"

namespace lull::rcu {
namespace {

void LeaveReadSections() {
  if (ReaderThread* thread = ReaderThread::Current()) thread->GoOffline();
}

}  // namespace

struct GracePeriods::Callback : rcu_head {
  static void Run(rcu_head* head) {
    auto* self = static_cast<Callback*>(head);
    tsan::Acquire(self);
    self->owner->MarkSafe(self->epoch, self->requested_at);
    // Cleared first, so that the writer can make its next request as soon as it is woken.
    self->queued.store(false, std::memory_order_release);
    self->owner->on_safe_();
    self->unfinished.fetch_sub(1, std::memory_order_release);
  }

  GracePeriods* owner = nullptr;
  Epoch epoch = 0;
  Instant requested_at;
  std::atomic<bool> queued = false;
  std::atomic<int> unfinished = 0;  // runs that are queued or under way
};

GracePeriods::GracePeriods(std::function<void()> on_safe)
    : on_safe_(std::move(on_safe)), callback_(std::make_unique<Callback>()) {
  callback_->owner = this;
  urcu_qsbr_get_default_call_rcu_data();
}

GracePeriods::~GracePeriods() {
  LeaveReadSections();
  while (callback_->unfinished.load(std::memory_order_acquire) > 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

GracePeriods::Epoch GracePeriods::safe_epoch() const {
  const std::lock_guard lock(mutex_);
  return safe_epoch_;
}

GracePeriodStats GracePeriods::stats() const {
  const std::lock_guard lock(mutex_);
  return stats_;
}

void GracePeriods::Request() {
  if (callback_->queued.exchange(true, std::memory_order_acquire)) return;
  callback_->unfinished.fetch_add(1, std::memory_order_relaxed);
  Watchdog::NoteGracePeriodBegun();
  callback_->epoch = epoch_++;
  callback_->requested_at = std::chrono::steady_clock::now();
  tsan::Release(callback_.get());

  // call_rcu wants a registered, online caller. The writer is one for this call alone, so nothing
  // else that it does can hold up a grace period.
  std::optional<ReaderThread> registration;
  if (ReaderThread::Current() == nullptr) registration.emplace();
  {
    const ReadScope scope(*ReaderThread::Current());
    urcu_qsbr_call_rcu(callback_.get(), Callback::Run);
  }
  LeaveReadSections();
}

void GracePeriods::Await() {
  const Instant requested_at = std::chrono::steady_clock::now();
  LeaveReadSections();
  Watchdog::NoteGracePeriodBegun();
  urcu_qsbr_synchronize_rcu();
  MarkSafe(epoch_++, requested_at);
}

void GracePeriods::MarkSafe(Epoch epoch, Instant requested_at) {
  tsan::Acquire(&tsan::read_sections);
  Watchdog::NoteGracePeriodEnded();
  const std::chrono::nanoseconds length = std::chrono::steady_clock::now() - requested_at;
  const std::lock_guard lock(mutex_);
  safe_epoch_ = std::max(safe_epoch_, epoch);
  ++stats_.count;
  stats_.total += length;
  stats_.longest = std::max(stats_.longest, length);
}

}  // namespace lull::rcu
