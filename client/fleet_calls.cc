// The Client's calls that may concern more than one node.

#include <algorithm>
#include <atomic>
#include <functional>
#include <map>
#include <memory>

#include "client/calls/messages.h"
#include "client/fleet/merge.h"
#include "client/loop/typed_calls.h"
#include "client/route.h"
#include "common/decimal.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {
namespace {

// As the server has them.
constexpr uint32_t kDefaultHotKeys = 20;
constexpr uint32_t kMaxHotKeys = 1000;

constexpr auto kMerge = [](auto parts) { return Merge(parts); };

template <typename Response, typename Reply, typename Request>
std::unique_ptr<UnaryCall> OneShot(std::string_view method, Access access, Request request,
                                   Callback<Reply> done) {
  return std::make_unique<OneShotCall<Reply, Request, Response>>(method, access, std::move(request),
                                                                 std::move(done));
}

// Gives a callback for each part. Whichever runs last merges the results and ends the call.
template <typename Reply, typename MergeParts>
std::vector<Callback<Reply>> Gather(std::vector<Part<Reply>> parts, MergeParts merge,
                                    Callback<Reply> done) {
  struct State {
    std::atomic<size_t> left;
    std::vector<Part<Reply>> parts;
    Callback<Reply> done;
  };
  std::vector<Callback<Reply>> callbacks(parts.size());
  const auto state = std::make_shared<State>();
  state->left = parts.size();
  state->parts = std::move(parts);
  state->done = std::move(done);
  for (size_t i = 0; i < callbacks.size(); ++i) {
    callbacks[i] = [state, i, merge](Result<Reply> result) {
      state->parts[i].result = std::move(result);
      if (--state->left == 0 && state->done) state->done(merge(Parts<Reply>(state->parts)));
    };
  }
  return callbacks;
}

// Calls `send(node, callback)` for every node.
template <typename Reply, typename MergeParts, typename Send>
void Broadcast(const Placement& placement, MergeParts merge, Callback<Reply> done, Send send) {
  if (placement.size() == 1) return send(0, std::move(done));
  auto callbacks = Gather(std::vector<Part<Reply>>(placement.size()), merge, std::move(done));
  for (size_t node = 0; node < callbacks.size(); ++node) send(node, std::move(callbacks[node]));
}

// Calls `send(node, items, callback)` for each node that has any of the items.
template <typename Reply, typename Item, typename KeyOf, typename Send>
void Scatter(const Placement& placement, std::vector<Item> items, KeyOf key_of,
             Callback<Reply> done, Send send) {
  if (placement.size() == 1) return send(0, std::move(items), std::move(done));
  if (items.empty()) return done ? done(Reply()) : void();
  std::map<size_t, std::vector<size_t>> positions;
  for (size_t i = 0; i < items.size(); ++i) {
    positions[placement.NodeOf(std::invoke(key_of, items[i]))].push_back(i);
  }
  std::vector<Part<Reply>> parts(positions.size());
  auto part = parts.begin();
  for (const auto& [node, own] : positions) part++->positions = own;

  auto callbacks = Gather(std::move(parts), kMerge, std::move(done));
  auto callback = callbacks.begin();
  for (const auto& [node, own] : positions) {
    std::vector<Item> share;
    share.reserve(own.size());
    for (const size_t position : own) share.push_back(std::move(items[position]));
    send(node, std::move(share), std::move(*callback++));
  }
}

}  // namespace

void Client::BatchGetAsync(std::vector<std::string> keys, Callback<BatchGetReply> done,
                           const CallOptions& options) {
  Scatter(*placement_, std::move(keys), std::identity(), std::move(done),
          [&](size_t node, std::vector<std::string> share, Callback<BatchGetReply> ended) {
            RouteTo(node).Submit(
                std::make_unique<BatchGetCall>(EncodeBatchGet(std::move(share)), std::move(ended)),
                options.timeout);
          });
}

void Client::BatchSetAsync(std::vector<BatchSetItem> items, Callback<BatchSetReply> done,
                           const CallOptions& options) {
  if (std::ranges::any_of(items, [](const auto& item) { return item.ttl.count() < 0; })) {
    return RefuseNegative("ttl", done);
  }
  Scatter(*placement_, std::move(items), &BatchSetItem::key, std::move(done),
          [&](size_t node, std::vector<BatchSetItem> share, Callback<BatchSetReply> ended) {
            const Route route = RouteTo(node);
            ended = route.WritingAll(share, &BatchSetItem::key, std::move(ended));
            route.Submit(
                OneShot<v1::BatchSetResponse>("/lull.v1.Cache/BatchSet", Access::kWrite,
                                              EncodeBatchSet(std::move(share)), std::move(ended)),
                options.timeout);
          });
}

void Client::BatchDeleteAsync(std::vector<std::string> keys, Callback<BatchDeleteReply> done,
                              const CallOptions& options) {
  Scatter(*placement_, std::move(keys), std::identity(), std::move(done),
          [&](size_t node, std::vector<std::string> share, Callback<BatchDeleteReply> ended) {
            const Route route = RouteTo(node);
            ended = route.WritingAll(share, std::identity(), std::move(ended));
            route.Submit(OneShot<v1::BatchDeleteResponse>(
                             "/lull.v1.Cache/BatchDelete", Access::kWrite,
                             EncodeBatchDelete(std::move(share)), std::move(ended)),
                         options.timeout);
          });
}

void Client::DeletePrefixAsync(std::string_view prefix, Callback<DeletePrefixReply> done,
                               const CallOptions& options) {
  Broadcast(*placement_, kMerge, std::move(done),
            [&](size_t node, Callback<DeletePrefixReply> ended) {
              const Route route = RouteTo(node);
              ended = route.WritingPrefix(prefix, std::move(ended));
              route.Submit(
                  OneShot<v1::DeletePrefixResponse>("/lull.v1.Cache/DeletePrefix", Access::kWrite,
                                                    EncodeDeletePrefix(prefix), std::move(ended)),
                  options.timeout);
            });
}

// Over several nodes, a cursor is "NODE:" and then that node's own.
void Client::ScanAsync(Callback<ScanReply> done, const ScanOptions& options) {
  const size_t nodes = placement_->size();
  size_t node = 0;
  ScanOptions own = options;
  if (nodes > 1 && !own.cursor.empty()) {
    const size_t colon = own.cursor.find(':');
    node = ParseDecimal<size_t>(own.cursor.substr(0, colon)).value_or(nodes);
    if (node >= nodes || colon == std::string::npos) {
      if (done)
        done(
            Error{ErrorCode::kInvalidArgument, "cursor is not the next_cursor of an earlier page"});
      return;
    }
    own.cursor.erase(0, colon + 1);
  }
  if (nodes > 1 && done) {
    done = [node, nodes, done = std::move(done)](Result<ScanReply> page) {
      const size_t next = page.ok() && page->next_cursor.empty() ? node + 1 : node;
      if (page.ok() && next < nodes) page->next_cursor.insert(0, std::to_string(next) + ":");
      done(std::move(page));
    };
  }
  RouteTo(node).Submit(OneShot<v1::ScanResponse>("/lull.v1.Cache/Scan", Access::kRead,
                                                 EncodeScan(own), std::move(done)),
                       options.timeout);
}

void Client::StatsAsync(Callback<StatsReply> done, const CallOptions& options) {
  const auto merge = [this](Parts<StatsReply> parts) { return Merge(parts, placement_->nodes()); };
  Broadcast(*placement_, merge, std::move(done), [&](size_t node, Callback<StatsReply> ended) {
    RouteTo(node).Submit(OneShot<v1::StatsResponse>("/lull.v1.Admin/Stats", Access::kRead,
                                                    v1::StatsRequest(), std::move(ended)),
                         options.timeout);
  });
}

void Client::HotKeysAsync(Callback<HotKeysReply> done, const HotKeysOptions& options) {
  const size_t limit = options.limit == 0 ? kDefaultHotKeys : std::min(options.limit, kMaxHotKeys);
  const auto merge = [limit](Parts<HotKeysReply> parts) { return Merge(parts, limit); };
  Broadcast(*placement_, merge, std::move(done), [&](size_t node, Callback<HotKeysReply> ended) {
    RouteTo(node).Submit(OneShot<v1::HotKeysResponse>("/lull.v1.Admin/HotKeys", Access::kRead,
                                                      EncodeHotKeys(options), std::move(ended)),
                         options.timeout);
  });
}

void Client::FlushAsync(Callback<FlushReply> done, const CallOptions& options) {
  Broadcast(*placement_, kMerge, std::move(done), [&](size_t node, Callback<FlushReply> ended) {
    const Route route = RouteTo(node);
    ended = route.WritingPrefix("", std::move(ended));
    route.Submit(OneShot<v1::FlushResponse>("/lull.v1.Admin/Flush", Access::kWrite,
                                            v1::FlushRequest(), std::move(ended)),
                 options.timeout);
  });
}

}  // namespace client_v1
}  // namespace lull
