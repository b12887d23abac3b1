#include "server/changes/trackers.h"

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <utility>

namespace lull {
namespace {

// Trackers have no use for them.
constexpr std::chrono::hours kRareHeartbeat{1};

// All workers' buckets take less than a three-hundredth of the budget, unless they are the fewest.
size_t BucketsPerWorker(const BufferBudget& budget, unsigned workers) {
  return std::bit_floor(std::clamp<size_t>(budget.limit() / workers / 8192, 16, 16384));
}

// What the two kinds of watch share. Neither ever lacks room: its tracker drops everything instead.
class TrackingWatch : public Watcher {
 public:
  TrackingWatch(Watchers& watchers, BufferPool& pool) : Watcher(watchers, pool) {}

  [[nodiscard]] bool Follow(std::span<const std::string_view> prefixes) {
    return Begin(prefixes, kRareHeartbeat);
  }

 protected:
  ~TrackingWatch() = default;

  virtual void Take(const Notice& notice) = 0;

 private:
  bool Record(const Notice& notice) final {
    Take(notice);
    return true;
  }

  void OnNews() final {
    if (lost()) Take({.kind = Notice::Kind::kFlush});
    NoteReported();
  }
};

}  // namespace

class Tracker::PrefixWatch final : public TrackingWatch {
 public:
  explicit PrefixWatch(Tracker& tracker)
      : TrackingWatch(tracker.trackers_.watchers_, tracker.trackers_.pool_), tracker_(tracker) {}

 private:
  void Take(const Notice& notice) override {
    if (notice.kind == Notice::Kind::kFlush) tracker_.VoidAll();
    if (notice.kind == Notice::Kind::kKey && notice.client != tracker_.id()) {
      tracker_.OnVoid(notice.key);
    }
  }

  Tracker& tracker_;
};

class Trackers::KeyWatch final : public TrackingWatch {
 public:
  explicit KeyWatch(Trackers& trackers)
      : TrackingWatch(trackers.watchers_, trackers.pool_), trackers_(trackers) {}

 private:
  void Take(const Notice& notice) override { trackers_.Take(notice); }

  Trackers& trackers_;
};

Tracker::Tracker(Trackers& trackers, ClientId id) : trackers_(trackers), id_(id) {
  trackers_.quota_.AddClient();
}

Tracker::~Tracker() {
  if (is_linked()) trackers_.RemoveReader(*this);
  trackers_.quota_.RemoveClient();
}

bool Tracker::FollowReads() { return is_linked() || trackers_.AddReader(*this); }

bool Tracker::FollowPrefixes(std::span<const std::string_view> prefixes) {
  auto watch = std::make_unique<PrefixWatch>(*this);
  if (!watch->Follow(prefixes)) return false;
  prefix_watch_ = std::move(watch);
  return true;
}

std::vector<std::string_view> Tracker::prefixes() const {
  return prefix_watch_ ? prefix_watch_->prefixes() : std::vector<std::string_view>();
}

// On the writer, it goes by the feed. The worker may otherwise take in a later change before it.
void Tracker::NoteRead(std::string_view key, store::Time expires_at) {
  if (key.size() > store::kMaxKeySize) return;  // it cannot change
  if (trackers_.pool_.OnWorker()) return AddRead(key, expires_at);
  trackers_.watchers_.NoteRead({Notice::Kind::kRead, key, id_, expires_at});
}

void Tracker::CatchUp() { trackers_.watchers_.CatchUp(); }

std::optional<store::Clock::duration> Tracker::Expire() {
  if (!is_linked()) return std::nullopt;
  const store::Time now = trackers_.store_.now();
  const store::Time next = trackers_.keys_->Expire(*this, now);
  return next == store::kNever ? std::nullopt : std::optional(next - now);
}

void Tracker::VoidAll() {
  if (is_linked()) {
    trackers_.keys_->Forget(*this);
    trackers_.TidySoon();
  }
  OnAllVoid();
}

void Tracker::AddRead(std::string_view key, store::Time expires_at) {
  if (!all_void() && !trackers_.keys_->Add(*this, key, expires_at)) VoidAll();
}

Trackers::Trackers(const store::Store& store, ChangeFeed& feed, dispatch::Port& port,
                   BufferPool& pool, unsigned workers)
    : store_(store),
      quota_(feed.tracking_quota()),
      port_(port),
      pool_(pool),
      budget_(pool.budget()),
      buckets_(BucketsPerWorker(budget_, workers)),
      watchers_(feed, port, Audience::kTrackers) {}

Trackers::~Trackers() { DropKeys(); }

bool Trackers::AddReader(Tracker& tracker) {
  if (!key_watch_) {
    constexpr std::array<std::string_view, 1> kEverything = {""};
    auto watch = std::make_unique<KeyWatch>(*this);
    if (!watch->Follow(kEverything)) return false;
    if (!keys_ && !budget_.TryCharge(TrackedKeys::BytesFor(buckets_))) return false;
    if (!keys_) keys_.emplace(buckets_, store_, quota_);
    key_watch_ = std::move(watch);
  }
  readers_.insert(tracker);
  return true;
}

void Trackers::RemoveReader(Tracker& tracker) {
  keys_->Forget(tracker);
  tracker.unlink();
  if (readers_.empty()) key_watch_.reset();
  TidySoon();
}

void Trackers::Take(const Notice& notice) {
  if (notice.kind == Notice::Kind::kKey) return keys_->Void(notice.key, notice.client);
  if (notice.kind == Notice::Kind::kFlush) return VoidAll();
  const auto reader = readers_.find(notice.client);
  if (reader != readers_.end()) reader->AddRead(notice.key, notice.expires_at);
}

void Trackers::VoidAll() {
  for (Tracker& reader : readers_) reader.VoidAll();
}

void Trackers::TidySoon() {
  if (!std::exchange(tidying_, true)) port_.Submit(*this);
}

void Trackers::Complete() {
  tidying_ = false;
  keys_->Tidy();
  if (keys_->has_litter()) return TidySoon();
  if (readers_.empty()) DropKeys();
}

void Trackers::DropKeys() {
  if (keys_) budget_.Refund(TrackedKeys::BytesFor(buckets_));
  keys_.reset();
}

}  // namespace lull
