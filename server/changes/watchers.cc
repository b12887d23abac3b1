#include "server/changes/watchers.h"

#include <algorithm>
#include <iterator>
#include <memory>
#include <utility>

namespace lull {

using std::chrono::milliseconds;

Watcher::~Watcher() {
  if (block_.empty()) return;
  watchers_.Remove(*this);
  std::ranges::destroy(routes_);
  pool_.Free(block_);
}

bool Watcher::Begin(std::span<const std::string_view> prefixes, milliseconds heartbeat) {
  size_t size = prefixes.size() * sizeof(Route);
  for (const std::string_view prefix : prefixes) size += prefix.size();
  block_ = pool_.Allocate(size, Urgency::kCanWait);
  if (block_.empty()) return false;

  routes_ = {reinterpret_cast<Route*>(block_.data()), prefixes.size()};
  char* bytes = block_.data() + routes_.size_bytes();
  for (size_t i = 0; i < prefixes.size(); ++i) {
    const std::string_view copy(bytes, prefixes[i].copy(bytes, prefixes[i].size()));
    std::construct_at(&routes_[i], copy, *this);
    bytes += copy.size();
  }
  heartbeat_ = heartbeat;
  return watchers_.Add(*this);
}

std::vector<std::string_view> Watcher::prefixes() const {
  std::vector<std::string_view> prefixes(routes_.size());
  std::ranges::transform(routes_, prefixes.begin(), &Route::prefix);
  return prefixes;
}

void Watcher::NoteReported() {
  reported_at_ = watchers_.as_of();
  if (std::exchange(lost_, false)) watchers_.Link(*this);
}

// The feed follows a watcher's prefixes even while it has lost changes. Were they added again with
// the report of the loss, a write that was half-way just then would be missed.
bool Watchers::Add(Watcher& watcher) {
  for (size_t added = 0; added < watcher.routes_.size(); ++added) {
    if (feed_.AddPrefix(*this, watcher.routes_[added].prefix)) continue;
    Drop(watcher.routes_.first(added));
    return false;
  }
  watchers_.push_back(watcher);
  Link(watcher);
  interval_ = std::min(interval_, watcher.heartbeat_);
  feed_.Subscribe(*this, interval_);
  return true;
}

void Watchers::Remove(Watcher& watcher) {
  if (!watcher.member_hook_.is_linked()) return;
  watcher.member_hook_.unlink();
  Drop(watcher.routes_);
}

void Watchers::Drop(std::span<const Watcher::Route> routes) {
  for (const Watcher::Route& route : routes) feed_.DropPrefix(*this, route.prefix);
  if (!watchers_.empty()) return;
  interval_ = milliseconds::max();
  feed_.Unsubscribe(*this);
}

void Watchers::Link(Watcher& watcher) {
  for (Watcher::Route& route : watcher.routes_) routes_.insert(route);
}

void Watchers::GiveOut(const ChangeFeed::Delivery& delivery) {
  as_of_ = std::max(as_of_, delivery.as_of);
  for (const auto& chunk : delivery.chunks) {
    chunk->ForEach([this](const Notice& notice) {
      Dispatch(notice);
      // Only now, since it takes routes out of the set.
      while (!overflowed_.empty()) Lose(overflowed_.front());
    });
  }
  if (delivery.lost) {
    for (Watcher& watcher : watchers_) Lose(watcher);
  }
  if (delivery.beat) Beat();

  // Telling one may destroy it.
  while (!with_news_.empty()) {
    Watcher& watcher = with_news_.front();
    with_news_.pop_front();
    watcher.OnNews();
  }
}

void Watchers::Dispatch(const Notice& notice) {
  const std::string_view key = notice.key;
  ++changes_;
  if (!notice.is_of_one_key()) {
    for (auto route = routes_.lower_bound(key);
         route != routes_.end() && route->prefix.starts_with(key); ++route) {
      Offer(route->watcher, notice);
    }
  }
  // The longest prefix of `rest` in the set is, or is a prefix of, the last entry not after it.
  for (std::string_view rest = key;;) {
    const auto end = routes_.upper_bound(rest);
    if (end == routes_.begin()) return;
    const std::string_view last = std::prev(end)->prefix;
    rest = {rest.begin(), std::ranges::mismatch(rest, last).in1};
    if (rest.size() < last.size()) continue;
    for (auto route = routes_.lower_bound(last); route != end; ++route)
      Offer(route->watcher, notice);
    if (rest.empty()) return;
    rest.remove_suffix(1);
  }
}

void Watchers::Offer(Watcher& watcher, const Notice& notice) {
  if (std::exchange(watcher.last_change_, changes_) == changes_) return;
  if (watcher.Record(notice)) return NoteNews(watcher);
  watcher.news_hook_.unlink();
  overflowed_.push_back(watcher);
}

void Watchers::Lose(Watcher& watcher) {
  watcher.lost_ = true;
  for (Watcher::Route& route : watcher.routes_) route.unlink();
  watcher.news_hook_.unlink();
  NoteNews(watcher);
}

// A watcher gets its heartbeat now if the next beat would be too late.
void Watchers::Beat() {
  if (watchers_.empty()) return;
  const milliseconds shortest =
      std::ranges::min_element(watchers_, {}, &Watcher::heartbeat_)->heartbeat_;
  for (Watcher& watcher : watchers_) {
    if (as_of_ + shortest > watcher.reported_at_ + watcher.heartbeat_) NoteNews(watcher);
  }
  if (std::exchange(interval_, shortest) != shortest) feed_.Subscribe(*this, shortest);
}

void Watchers::NoteNews(Watcher& watcher) {
  if (!watcher.news_hook_.is_linked()) with_news_.push_back(watcher);
}

}  // namespace lull
