#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/calls/errors.h"
#include "client/loop/connection.h"
#include "client/near_cache/near_cache.h"

namespace lull {
inline namespace client_v1 {

template <typename Reply>
void RefuseNegative(const std::string& name, const Callback<Reply>& done) {
  if (done) done(Negative(name));
}

// One node, as a call sees it.
struct Route {
  void Submit(AnyCall call, Timeout timeout) const {
    connection.Submit(node, std::move(call), timeout);
  }

  // A Get that the near cache has not answered.
  void Fetch(std::string_view key, Callback<GetReply> done, const GetOptions& options) const;

  // These return `done`, having made sure that the near cache cannot hide a write from its client.

  template <typename Reply>
  Callback<Reply> Writing(std::string_view key, Callback<Reply> done) const {
    return cache != nullptr ? Ending({cache->HoldKey(key)}, std::move(done)) : std::move(done);
  }

  template <typename Reply, typename Items, typename KeyOf>
  Callback<Reply> WritingAll(const Items& items, KeyOf key_of, Callback<Reply> done) const {
    if (cache == nullptr) return done;
    std::vector<NearCache::Hold> holds;
    holds.reserve(items.size());
    for (const auto& item : items) holds.push_back(cache->HoldKey(std::invoke(key_of, item)));
    return Ending(std::move(holds), std::move(done));
  }

  template <typename Reply>
  Callback<Reply> WritingPrefix(std::string_view prefix, Callback<Reply> done) const {
    return cache != nullptr ? Ending({cache->HoldPrefix(prefix)}, std::move(done))
                            : std::move(done);
  }

  Connection& connection;
  const size_t node;
  NearCache* const cache;  // null if there is none

 private:
  template <typename Reply>
  static Callback<Reply> Ending(std::vector<NearCache::Hold> holds, Callback<Reply> done) {
    return [holds = std::move(holds), done = std::move(done)](Result<Reply> result) {
      for (const NearCache::Hold& hold : holds) hold.End();
      if (done) done(std::move(result));
    };
  }
};

}  // namespace client_v1
}  // namespace lull
