#pragma once

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <chrono>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "server/buffers/buffer_pool.h"
#include "server/changes/change_feed.h"

namespace lull {

class Watchers;

// One client's interest in the keys under some prefixes. For its worker alone.
class Watcher {
 public:
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;

  std::vector<std::string_view> prefixes() const;

 protected:
  Watcher(Watchers& watchers, BufferPool& pool) : watchers_(watchers), pool_(pool) {}
  ~Watcher();

  // Once. It copies the prefixes, and returns false if there is no memory for that.
  [[nodiscard]] bool Begin(std::span<const std::string_view> prefixes,
                           std::chrono::milliseconds heartbeat);

  // While it has lost changes it is told of no more, and so costs next to nothing.
  bool lost() const { return lost_; }
  // Its client is being told all that is known.
  void NoteReported();

  // Takes a change. False if there is no room for it.
  virtual bool Record(const Notice& notice) = 0;
  // There is something to report: changes, their loss or a heartbeat.
  virtual void OnNews() = 0;

 private:
  friend class Watchers;

  using AutoUnlink = boost::intrusive::link_mode<boost::intrusive::auto_unlink>;
  using Hook = boost::intrusive::list_member_hook<AutoUnlink>;

  struct Route : boost::intrusive::set_base_hook<AutoUnlink> {
    Route(std::string_view watched, Watcher& owner) : prefix(watched), watcher(owner) {}

    const std::string_view prefix;
    Watcher& watcher;
  };

  Watchers& watchers_;
  BufferPool& pool_;
  Block block_;  // the routes, then their prefixes
  std::span<Route> routes_;
  std::chrono::milliseconds heartbeat_{};
  Instant reported_at_;
  uint64_t last_change_ = 0;  // so that overlapping prefixes report a change once
  bool lost_ = false;
  Hook member_hook_;
  Hook news_hook_;
};

// One worker's watchers. It sorts the feed's changes out to them, at a cost that depends on how
// many match and hardly on how many there are. For that worker alone.
class Watchers final : private ChangeFeed::Subscription {
 public:
  Watchers(ChangeFeed& feed, dispatch::Port& port, Audience audience)
      : Subscription(port, audience), feed_(feed) {}

  // Every change before this has been given out.
  Instant as_of() const { return as_of_; }
  // Gives out every change that has been acknowledged, without waiting for the port.
  void CatchUp() {
    if (has_delivery()) GiveOut(feed_.CollectEarly(*this));
  }
  // The one call that is for the writer, while a watcher's client is there.
  void NoteRead(const Notice& read) { feed_.NoteRead(*this, read); }

 private:
  friend class Watcher;

  template <Watcher::Hook Watcher::*Hook>
  using List =
      boost::intrusive::list<Watcher, boost::intrusive::member_hook<Watcher, Watcher::Hook, Hook>,
                             boost::intrusive::constant_time_size<false>>;

  struct PrefixOf {
    using type = std::string_view;
    type operator()(const Watcher::Route& route) const { return route.prefix; }
  };

  bool Add(Watcher& watcher);
  void Remove(Watcher& watcher);
  // Takes prefixes out of the feed, and leaves it if no watcher is left.
  void Drop(std::span<const Watcher::Route> routes);
  void Link(Watcher& watcher);

  void Complete() override { GiveOut(feed_.Collect(*this)); }
  void GiveOut(const ChangeFeed::Delivery& delivery);
  void Dispatch(const Notice& notice);
  void Offer(Watcher& watcher, const Notice& notice);
  void Lose(Watcher& watcher);
  void Beat();
  void NoteNews(Watcher& watcher);

  ChangeFeed& feed_;
  List<&Watcher::member_hook_> watchers_;
  List<&Watcher::news_hook_> with_news_;
  List<&Watcher::news_hook_> overflowed_;
  boost::intrusive::multiset<Watcher::Route, boost::intrusive::key_of_value<PrefixOf>,
                             boost::intrusive::constant_time_size<false>>
      routes_;
  std::chrono::milliseconds interval_ = std::chrono::milliseconds::max();  // the shortest heartbeat
  uint64_t changes_ = 0;
  Instant as_of_;
};

}  // namespace lull
