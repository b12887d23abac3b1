#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "server/buffers/buffer_budget.h"
#include "server/changes/chunk.h"
#include "server/changes/notice.h"
#include "server/changes/prefix_tree.h"
#include "server/changes/tracking_quota.h"
#include "server/dispatch/job.h"
#include "server/dispatch/port.h"
#include "server/dispatch/writer_thread.h"
#include "server/store/item/change.h"

namespace lull {

// Carries changes from the writer to the workers that watch them.
//
// The writer copies each key once, however many watch it, and never waits for them: a worker that
// falls behind loses what was queued for it. A key that nobody watches is not copied, and a worker
// is woken only for its own prefixes and heartbeats. With no subscriber, a write costs nothing
// here.
class ChangeFeed final : public dispatch::Follower, private store::ChangeListener {
 public:
  // What has gathered for one worker.
  struct Delivery {
    std::vector<std::shared_ptr<const Chunk>> chunks;
    size_t bytes = 0;
    bool lost = false;
    bool beat = false;  // a heartbeat interval has passed
    Instant as_of;      // no earlier change is still to come
  };

  // One worker's place in the feed. It arrives at the worker's port when there is a delivery.
  class Subscription : public dispatch::Job, private PrefixTree::Member {
   public:
    Subscription(dispatch::Port& port, Audience audience) : audience_(audience) { origin = &port; }

    // True from before a change is acknowledged until it is collected.
    bool has_delivery() const { return has_delivery_.load(std::memory_order_acquire); }

   protected:
    ~Subscription() = default;

   private:
    friend class ChangeFeed;

    void Apply(store::Writer& /*writer*/) final {}

    const Audience audience_;
    std::atomic<bool> has_delivery_ = false;

    // Under the feed's mutex.
    std::chrono::milliseconds interval_{};
    Instant last_beat_;
    Delivery delivery_;
    bool on_its_way_ = false;
  };

  // Tracked keys leave room in the budget for a request with the longest value.
  explicit ChangeFeed(BufferBudget& budget, size_t max_value_size = 0);

  // For a worker. Subscribing again changes the heartbeat interval.
  void Subscribe(Subscription& subscription, std::chrono::milliseconds interval);
  void Unsubscribe(Subscription& subscription);
  // For a worker. A prefix is followed until it has been dropped as often as it was added. False if
  // the budget has no room for it.
  [[nodiscard]] bool AddPrefix(Subscription& subscription, std::string_view prefix);
  void DropPrefix(Subscription& subscription, std::string_view prefix);
  // For a worker, once each time that its subscription arrives.
  Delivery Collect(Subscription& subscription);
  // For a worker that cannot wait for the arrival, which still follows.
  Delivery CollectEarly(Subscription& subscription);

  // On the writer, after Subscribe(). From here on, every change under its prefixes reaches the
  // subscriber.
  void Start(store::Writer& writer);
  // On the writer. Puts a read among the changes, so that its worker learns of both in order.
  void NoteRead(Subscription& subscription, const Notice& read);
  // On the writer. Names the client whose writes follow, or none.
  void set_author(ClientId author) { author_ = author; }

  TrackingQuota& tracking_quota() { return tracking_quota_; }

 private:
  // What one audience wants, and what has gathered for it since the last CatchUp().
  struct Channel {
    PrefixTree prefixes;  // under `prefixes_mutex_`. The rest is for the writer alone.
    // If there are too many notices, they are lost to whoever wants any of them.
    size_t batch_bytes = 0;
    bool wanted = false;
    std::string records;
  };

  Channel& ChannelOf(const Subscription& subscription) {
    return subscription.audience_ == Audience::kWatches ? watches_ : trackers_;
  }

  void OnChange(store::Database database, store::Change change, std::string_view key) override;
  void Record(Channel& channel, const Notice& notice, bool wanted) const;
  store::Time CatchUp(store::Writer& writer) override;
  // Null if there is no room for it.
  std::shared_ptr<const Chunk> Seal(Channel& channel);
  void Deliver(Channel& channel, Instant now);
  // The rest are called under `mutex_`.
  void Beat(Instant now);
  static void Send(Subscription& subscription, Instant now);
  static Delivery Take(Subscription& subscription);

  BufferBudget& budget_;
  TrackingQuota tracking_quota_;
  const size_t max_queued_bytes_;

  // For the writer alone.
  bool started_ = false;
  ClientId author_ = 0;

  // The writer takes this for each change, so it is apart from the one that deliveries are
  // collected under. Whoever takes both takes this first.
  std::mutex prefixes_mutex_;
  Channel watches_;
  Channel trackers_;

  std::mutex mutex_;
  std::vector<Subscription*> subscriptions_;
  Instant next_beat_;  // no heartbeat is due before this
};

}  // namespace lull
