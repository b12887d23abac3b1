#pragma once

#include <boost/intrusive/set.hpp>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "server/buffers/buffer_pool.h"
#include "server/changes/change_feed.h"
#include "server/changes/notice.h"
#include "server/changes/tracked_keys.h"
#include "server/changes/watchers.h"
#include "server/dispatch/job.h"
#include "server/dispatch/port.h"

namespace lull {

class Trackers;

// A client that keeps copies of values, and is told when they are void. It follows either the keys
// that it reads or some prefixes. For its worker alone, unless a call says otherwise.
//
// A copy is never declared void before the read that made it has run. So a client that is told in
// the same stream as its replies, while none of its requests is at the writer, is told in order.
class Tracker : private TrackedKeys::Holder,
                public boost::intrusive::set_base_hook<
                    boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
 public:
  Tracker(const Tracker&) = delete;
  Tracker& operator=(const Tracker&) = delete;

  ClientId id() const final { return id_; }

  // These are false if there is no memory for it. They hold once ChangeFeed::Start() has followed.
  [[nodiscard]] bool FollowReads();
  // In place of any that it follows.
  [[nodiscard]] bool FollowPrefixes(std::span<const std::string_view> prefixes);
  // On either thread.
  std::vector<std::string_view> prefixes() const;

  // For one that follows its reads, on either thread.
  void NoteRead(std::string_view key, store::Time expires_at);

 protected:
  Tracker(Trackers& trackers, ClientId id);
  ~Tracker();

  // Takes in all changes that have been acknowledged.
  void CatchUp();
  // Voids copies that have expired. Returns how long until more do.
  std::optional<store::Clock::duration> Expire();
  // Forgets its reads, and calls OnAllVoid().
  void VoidAll();

  // The client must drop every copy: there was a flush, or it could not be told in detail.
  virtual void OnAllVoid() = 0;
  // Whether it has yet to be told so. Until then, what it reads need not be tracked.
  virtual bool all_void() const = 0;

 private:
  friend class Trackers;
  class PrefixWatch;

  void AddRead(std::string_view key, store::Time expires_at);

  Trackers& trackers_;
  const ClientId id_;
  std::unique_ptr<PrefixWatch> prefix_watch_;
};

// One worker's trackers. While any follows its reads, the worker gets every change, and looks it up
// among the tracked keys. For that worker alone. It must outlive the port.
class Trackers final : private dispatch::Job {
 public:
  Trackers(const store::Store& store, ChangeFeed& feed, dispatch::Port& port, BufferPool& pool,
           unsigned workers);
  ~Trackers();

 private:
  friend class Tracker;
  class KeyWatch;

  struct IdOf {
    using type = ClientId;
    type operator()(const Tracker& tracker) const { return tracker.id(); }
  };

  bool AddReader(Tracker& tracker);
  void RemoveReader(Tracker& tracker);
  void Take(const Notice& notice);
  void VoidAll();

  // Litter is freed a slice at a time. The job's trips to the writer and back let others in.
  void TidySoon();
  void Apply(store::Writer& /*writer*/) override {}
  void Complete() override;
  void DropKeys();

  const store::Store& store_;
  TrackingQuota& quota_;
  dispatch::Port& port_;
  BufferPool& pool_;
  BufferBudget& budget_;
  const size_t buckets_;
  Watchers watchers_;
  // Those that follow their reads.
  boost::intrusive::set<Tracker, boost::intrusive::key_of_value<IdOf>,
                        boost::intrusive::constant_time_size<false>>
      readers_;
  std::unique_ptr<KeyWatch> key_watch_;  // while there are any
  std::optional<TrackedKeys> keys_;      // and until their litter is gone
  bool tidying_ = false;
};

}  // namespace lull
