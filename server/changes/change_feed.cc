#include "server/changes/change_feed.h"

#include <algorithm>
#include <utility>

#include "server/store/writer.h"

namespace lull {
namespace {

constexpr size_t kMaxQueuedBytes = 4 * 1024 * 1024;
constexpr size_t kKeptCapacity = 64 * 1024;

}  // namespace

ChangeFeed::ChangeFeed(BufferBudget& budget)
    : budget_(budget), max_queued_bytes_(std::min(kMaxQueuedBytes, budget.limit() / 16)) {}

void ChangeFeed::Subscribe(Subscription& subscription, std::chrono::milliseconds interval) {
  const std::lock_guard lock(mutex_);
  subscription.interval_ = interval;
  if (std::ranges::count(subscriptions_, &subscription) == 0)
    subscriptions_.push_back(&subscription);
}

void ChangeFeed::Unsubscribe(Subscription& subscription) {
  const std::lock_guard lock(mutex_);
  std::erase(subscriptions_, &subscription);
  subscription.delivery_ = {};
}

ChangeFeed::Delivery ChangeFeed::Collect(Subscription& subscription) {
  const std::lock_guard lock(mutex_);
  subscription.on_its_way_ = false;
  return std::exchange(subscription.delivery_, {});
}

void ChangeFeed::Start(store::Writer& writer) {
  started_ = true;
  writer.set_listener(this);
}

void ChangeFeed::OnChange(store::Database database, store::Change change, std::string_view key) {
  // Nobody can have a copy under a key that is too long to store.
  if (database != store::kFirstDatabase || key.size() > store::kMaxKeySize || overflowed_) return;
  const Header header{static_cast<uint16_t>(change), static_cast<uint16_t>(key.size())};
  records_.append(reinterpret_cast<const char*>(&header), sizeof header).append(key);
  overflowed_ = Chunk::Cost(records_) > max_queued_bytes_;
}

store::Time ChangeFeed::CatchUp(store::Writer& writer) {
  if (!started_) return store::kNever;
  const bool changed = !records_.empty();
  const size_t cost = Chunk::Cost(records_);
  const std::shared_ptr<const Chunk> chunk = Seal();
  const Instant now = std::chrono::steady_clock::now();
  Instant next_beat = Instant::max();

  const std::lock_guard lock(mutex_);
  for (Subscription* subscription : subscriptions_) {
    Delivery& delivery = subscription->delivery_;
    if (chunk && !delivery.lost && delivery.bytes + cost <= max_queued_bytes_) {
      delivery.chunks.push_back(chunk);
      delivery.bytes += cost;
    } else if (changed) {
      delivery.chunks.clear();
      delivery.lost = true;
    }
    delivery.as_of = now;
    if (now >= subscription->last_beat_ + subscription->interval_) {
      subscription->last_beat_ = now;
      delivery.beat = true;
    }
    next_beat = std::min(next_beat, subscription->last_beat_ + subscription->interval_);

    // Still under the lock, so that nothing is sent to a worker after it has unsubscribed.
    if ((changed || delivery.beat) && !std::exchange(subscription->on_its_way_, true)) {
      dispatch::JobQueue arrival;
      arrival.push_back(*subscription);
      subscription->origin->Return(arrival);
    }
  }
  if (!subscriptions_.empty()) {
    return writer.now() + std::chrono::ceil<store::Clock::duration>(next_beat - now);
  }
  started_ = false;
  writer.set_listener(nullptr);
  return store::kNever;
}

std::shared_ptr<const ChangeFeed::Chunk> ChangeFeed::Seal() {
  if (records_.empty()) return nullptr;
  const bool fits = !std::exchange(overflowed_, false) && budget_.TryCharge(Chunk::Cost(records_));
  auto chunk = fits ? std::make_shared<const Chunk>(budget_, records_) : nullptr;
  records_.clear();
  if (records_.capacity() > kKeptCapacity) records_.shrink_to_fit();
  return chunk;
}

}  // namespace lull
