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
  next_beat_ = std::min(next_beat_, subscription.last_beat_ + interval);
  if (std::ranges::count(subscriptions_, &subscription) == 0)
    subscriptions_.push_back(&subscription);
}

void ChangeFeed::Unsubscribe(Subscription& subscription) {
  const std::lock_guard prefixes_lock(prefixes_mutex_);
  prefixes_.Unmatch(subscription);
  const std::lock_guard lock(mutex_);
  std::erase(subscriptions_, &subscription);
  subscription.delivery_ = {};
}

bool ChangeFeed::AddPrefix(Subscription& subscription, std::string_view prefix) {
  const size_t most = PrefixTree::MostBytesFor(prefix);
  if (!budget_.TryCharge(most)) return false;
  const std::lock_guard lock(prefixes_mutex_);
  const size_t charged = prefixes_.bytes() + most;
  prefixes_.Add(prefix, subscription);
  budget_.Refund(charged - prefixes_.bytes());
  return true;
}

void ChangeFeed::DropPrefix(Subscription& subscription, std::string_view prefix) {
  const std::lock_guard lock(prefixes_mutex_);
  const size_t charged = prefixes_.bytes();
  prefixes_.Remove(prefix, subscription);
  budget_.Refund(charged - prefixes_.bytes());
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
  if (database != store::kFirstDatabase || key.size() > store::kMaxKeySize) return;
  std::unique_lock lock(prefixes_mutex_);
  const bool watched =
      change == store::Change::kKey ? prefixes_.MatchKey(key) : prefixes_.MatchPrefix(key);
  lock.unlock();
  batch_bytes_ += sizeof(Header) + key.size();
  watched_ |= watched;
  if (!watched || batch_bytes_ > max_queued_bytes_) return;
  const Header header{static_cast<uint16_t>(change), static_cast<uint16_t>(key.size())};
  records_.append(reinterpret_cast<const char*>(&header), sizeof header).append(key);
}

store::Time ChangeFeed::CatchUp(store::Writer& writer) {
  if (!started_) return store::kNever;
  const Instant now = std::chrono::steady_clock::now();
  // Before any heartbeat, which says that nothing earlier is still to come.
  if (std::exchange(watched_, false)) Deliver(now);
  batch_bytes_ = 0;

  const std::lock_guard lock(mutex_);
  if (subscriptions_.empty()) {
    started_ = false;
    writer.set_listener(nullptr);
    return store::kNever;
  }
  if (now >= next_beat_) Beat(now);
  return writer.now() + std::chrono::ceil<store::Clock::duration>(next_beat_ - now);
}

void ChangeFeed::Deliver(Instant now) {
  const size_t cost = Chunk::Cost(records_);
  const std::shared_ptr<const Chunk> chunk = Seal();
  const std::lock_guard prefixes_lock(prefixes_mutex_);
  const std::lock_guard lock(mutex_);
  for (PrefixTree::Member* member : prefixes_.matched()) {
    auto& subscription = static_cast<Subscription&>(*member);
    Delivery& delivery = subscription.delivery_;
    if (chunk && !delivery.lost && delivery.bytes + cost <= max_queued_bytes_) {
      delivery.chunks.push_back(chunk);
      delivery.bytes += cost;
    } else {
      delivery.chunks.clear();
      delivery.lost = true;
    }
    Send(subscription, now);
  }
  prefixes_.ClearMatches();
}

void ChangeFeed::Beat(Instant now) {
  next_beat_ = Instant::max();
  for (Subscription* subscription : subscriptions_) {
    if (now >= subscription->last_beat_ + subscription->interval_) {
      subscription->last_beat_ = now;
      subscription->delivery_.beat = true;
      Send(*subscription, now);
    }
    next_beat_ = std::min(next_beat_, subscription->last_beat_ + subscription->interval_);
  }
}

// The lock sees to it that nothing is sent to a worker after it has unsubscribed.
void ChangeFeed::Send(Subscription& subscription, Instant now) {
  subscription.delivery_.as_of = now;
  if (std::exchange(subscription.on_its_way_, true)) return;
  dispatch::JobQueue arrival;
  arrival.push_back(subscription);
  subscription.origin->Return(arrival);
}

std::shared_ptr<const ChangeFeed::Chunk> ChangeFeed::Seal() {
  const bool fits = batch_bytes_ <= max_queued_bytes_ && budget_.TryCharge(Chunk::Cost(records_));
  auto chunk = fits ? std::make_shared<const Chunk>(budget_, records_) : nullptr;
  records_.clear();
  if (records_.capacity() > kKeptCapacity) records_.shrink_to_fit();
  return chunk;
}

}  // namespace lull
