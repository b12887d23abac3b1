#include "server/changes/change_feed.h"

#include <algorithm>
#include <utility>

#include "server/store/writer.h"

namespace lull {
namespace {

constexpr size_t kMaxQueuedBytes = 4 * 1024 * 1024;
constexpr size_t kKeptCapacity = 64 * 1024;

constexpr Notice::Kind NoticeKindOf(store::Change change) {
  if (change == store::Change::kPrefix) return Notice::Kind::kPrefix;
  return change == store::Change::kFlush ? Notice::Kind::kFlush : Notice::Kind::kKey;
}

bool Matches(PrefixTree& prefixes, const Notice& notice) {
  return notice.is_of_one_key() ? prefixes.MatchKey(notice.key) : prefixes.MatchPrefix(notice.key);
}

}  // namespace

ChangeFeed::ChangeFeed(BufferBudget& budget, size_t max_value_size)
    : budget_(budget),
      tracking_quota_(budget, max_value_size),
      max_queued_bytes_(std::min(kMaxQueuedBytes, budget.limit() / 16)) {}

void ChangeFeed::Subscribe(Subscription& subscription, std::chrono::milliseconds interval) {
  const std::lock_guard lock(mutex_);
  subscription.interval_ = interval;
  next_beat_ = std::min(next_beat_, subscription.last_beat_ + interval);
  if (std::ranges::count(subscriptions_, &subscription) == 0)
    subscriptions_.push_back(&subscription);
}

void ChangeFeed::Unsubscribe(Subscription& subscription) {
  const std::lock_guard prefixes_lock(prefixes_mutex_);
  ChannelOf(subscription).prefixes.Unmatch(subscription);
  const std::lock_guard lock(mutex_);
  std::erase(subscriptions_, &subscription);
  Take(subscription);
}

bool ChangeFeed::AddPrefix(Subscription& subscription, std::string_view prefix) {
  const size_t most = PrefixTree::MostBytesFor(prefix);
  if (!budget_.TryCharge(most)) return false;
  const std::lock_guard lock(prefixes_mutex_);
  PrefixTree& prefixes = ChannelOf(subscription).prefixes;
  const size_t charged = prefixes.bytes() + most;
  prefixes.Add(prefix, subscription);
  budget_.Refund(charged - prefixes.bytes());
  return true;
}

void ChangeFeed::DropPrefix(Subscription& subscription, std::string_view prefix) {
  const std::lock_guard lock(prefixes_mutex_);
  PrefixTree& prefixes = ChannelOf(subscription).prefixes;
  const size_t charged = prefixes.bytes();
  prefixes.Remove(prefix, subscription);
  budget_.Refund(charged - prefixes.bytes());
}

ChangeFeed::Delivery ChangeFeed::Collect(Subscription& subscription) {
  const std::lock_guard lock(mutex_);
  subscription.on_its_way_ = false;
  return Take(subscription);
}

ChangeFeed::Delivery ChangeFeed::CollectEarly(Subscription& subscription) {
  const std::lock_guard lock(mutex_);
  return Take(subscription);
}

void ChangeFeed::Start(store::Writer& writer) {
  started_ = true;
  writer.set_listener(this);
}

void ChangeFeed::NoteRead(Subscription& subscription, const Notice& read) {
  {
    const std::lock_guard lock(prefixes_mutex_);
    ChannelOf(subscription).prefixes.Match(subscription);
  }
  Record(ChannelOf(subscription), read, true);
}

void ChangeFeed::OnChange(store::Database database, store::Change change, std::string_view key) {
  using store::Change;
  const bool for_watches = database == store::kFirstDatabase && change != Change::kDeparture;
  const bool for_trackers = change != Change::kAbsence && change != Change::kPrefix;
  // Nobody can have a copy under a key that is too long to store.
  if (key.size() > store::kMaxKeySize) return;

  Notice notice{NoticeKindOf(change), key};
  std::unique_lock lock(prefixes_mutex_);
  const bool watched = for_watches && Matches(watches_.prefixes, notice);
  const bool tracked = for_trackers && Matches(trackers_.prefixes, notice);
  lock.unlock();
  if (for_watches) Record(watches_, notice, watched);
  if (change == Change::kKey) notice.client = author_;
  if (tracked) Record(trackers_, notice, true);
}

void ChangeFeed::Record(Channel& channel, const Notice& notice, bool wanted) const {
  channel.batch_bytes += Chunk::RecordSize(notice);
  channel.wanted |= wanted;
  if (wanted && channel.batch_bytes <= max_queued_bytes_) {
    Chunk::AppendRecord(channel.records, notice);
  }
}

store::Time ChangeFeed::CatchUp(store::Writer& writer) {
  if (!started_) return store::kNever;
  const Instant now = std::chrono::steady_clock::now();
  // Before any heartbeat, which says that nothing earlier is still to come.
  for (Channel* channel : {&watches_, &trackers_}) {
    if (std::exchange(channel->wanted, false)) Deliver(*channel, now);
    channel->batch_bytes = 0;
  }

  const std::lock_guard lock(mutex_);
  if (subscriptions_.empty()) {
    started_ = false;
    writer.set_listener(nullptr);
    return store::kNever;
  }
  if (now >= next_beat_) Beat(now);
  return writer.now() + std::chrono::ceil<store::Clock::duration>(next_beat_ - now);
}

void ChangeFeed::Deliver(Channel& channel, Instant now) {
  const size_t cost = Chunk::Cost(channel.records);
  const std::shared_ptr<const Chunk> chunk = Seal(channel);
  const std::lock_guard prefixes_lock(prefixes_mutex_);
  const std::lock_guard lock(mutex_);
  for (PrefixTree::Member* member : channel.prefixes.matched()) {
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
  channel.prefixes.ClearMatches();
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
  subscription.has_delivery_.store(true, std::memory_order_release);
  if (std::exchange(subscription.on_its_way_, true)) return;
  dispatch::JobQueue arrival;
  arrival.push_back(subscription);
  subscription.origin->Return(arrival);
}

ChangeFeed::Delivery ChangeFeed::Take(Subscription& subscription) {
  subscription.has_delivery_.store(false, std::memory_order_relaxed);
  return std::exchange(subscription.delivery_, {});
}

std::shared_ptr<const Chunk> ChangeFeed::Seal(Channel& channel) {
  std::string& records = channel.records;
  const bool fits =
      channel.batch_bytes <= max_queued_bytes_ && budget_.TryCharge(Chunk::Cost(records));
  auto chunk = fits ? std::make_shared<const Chunk>(budget_, records) : nullptr;
  records.clear();
  if (records.capacity() > kKeptCapacity) records.shrink_to_fit();
  return chunk;
}

}  // namespace lull
