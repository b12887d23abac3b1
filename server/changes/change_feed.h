#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/buffers/buffer_budget.h"
#include "server/changes/prefix_tree.h"
#include "server/dispatch/job.h"
#include "server/dispatch/port.h"
#include "server/dispatch/writer_thread.h"
#include "server/store/operations.h"

namespace lull {

// Carries the changes in database 0 from the writer to the workers that watch them.
//
// The writer copies each key once, however many watch it, and never waits for them: a worker that
// falls behind loses what was queued for it. A key that nobody watches is not copied, and a worker
// is woken only for its own prefixes and heartbeats. With no subscriber, a write costs nothing
// here.
class ChangeFeed final : public dispatch::Follower, private store::ChangeListener {
 public:
  // A run of changes, which the workers that watch any of them share.
  class Chunk {
   public:
    // Takes over a charge of Cost(records).
    Chunk(BufferBudget& budget, std::string records)
        : budget_(budget), records_(std::move(records)) {}
    ~Chunk() { budget_.Refund(Cost(records_)); }
    Chunk(const Chunk&) = delete;
    Chunk& operator=(const Chunk&) = delete;

    static size_t Cost(std::string_view records) { return records.size() + 2 * sizeof(Chunk); }

    // Calls `visit(store::Change, std::string_view key_or_prefix)` for each.
    template <class Visit>
    void ForEach(Visit visit) const {
      for (std::string_view rest = records_; !rest.empty();) {
        Header header{};
        std::memcpy(&header, rest.data(), sizeof header);
        visit(static_cast<store::Change>(header.change), rest.substr(sizeof header, header.size));
        rest.remove_prefix(sizeof header + header.size);
      }
    }

   private:
    BufferBudget& budget_;
    const std::string records_;
  };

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
    explicit Subscription(dispatch::Port& port) { origin = &port; }

   protected:
    ~Subscription() = default;

   private:
    friend class ChangeFeed;

    void Apply(store::Writer& /*writer*/) final {}

    // Under the feed's mutex.
    std::chrono::milliseconds interval_{};
    Instant last_beat_;
    Delivery delivery_;
    bool on_its_way_ = false;
  };

  explicit ChangeFeed(BufferBudget& budget);

  // For a worker. Subscribing again changes the heartbeat interval.
  void Subscribe(Subscription& subscription, std::chrono::milliseconds interval);
  void Unsubscribe(Subscription& subscription);
  // For a worker. A prefix is followed until it has been dropped as often as it was added. False if
  // the budget has no room for it.
  [[nodiscard]] bool AddPrefix(Subscription& subscription, std::string_view prefix);
  void DropPrefix(Subscription& subscription, std::string_view prefix);
  // For a worker, once each time that its subscription arrives.
  Delivery Collect(Subscription& subscription);

  // On the writer, after Subscribe(). From here on, every change under its prefixes reaches the
  // subscriber.
  void Start(store::Writer& writer);

 private:
  struct Header {
    uint16_t change;
    uint16_t size;
  };

  void OnChange(store::Database database, store::Change change, std::string_view key) override;
  store::Time CatchUp(store::Writer& writer) override;
  // Null if there is no room for it.
  std::shared_ptr<const Chunk> Seal();
  void Deliver(Instant now);
  // These two are called under `mutex_`.
  void Beat(Instant now);
  static void Send(Subscription& subscription, Instant now);

  BufferBudget& budget_;
  const size_t max_queued_bytes_;

  // For the writer alone.
  bool started_ = false;
  // Of the changes since the last CatchUp(). If there are too many, they are lost to whoever
  // watches any of them.
  size_t batch_bytes_ = 0;
  bool watched_ = false;
  std::string records_;

  // The writer takes this for each change, so it is apart from the one that deliveries are
  // collected under. Whoever takes both takes this first.
  std::mutex prefixes_mutex_;
  PrefixTree prefixes_;

  std::mutex mutex_;
  std::vector<Subscription*> subscriptions_;
  Instant next_beat_;  // no heartbeat is due before this
};

}  // namespace lull
