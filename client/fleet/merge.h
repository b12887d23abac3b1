#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "client/fleet/address.h"
#include "lull/client.h"

// Makes one outcome of those of several nodes.
namespace lull {
inline namespace client_v1 {

// One node's share of a call.
template <typename Reply>
struct Part {
  std::vector<size_t> positions{};  // of its items in a batch
  Result<Reply> result = Error{};
};

template <typename Reply>
using Parts = std::span<Part<Reply>>;

// Reads give what they can, if all that went wrong was an outage of some nodes.
Result<BatchGetReply> Merge(Parts<BatchGetReply> parts);
Result<HotKeysReply> Merge(Parts<HotKeysReply> parts, size_t limit);
Result<StatsReply> Merge(Parts<StatsReply> parts, std::span<const NodeAddress> nodes);

// Writes fail if any part did, since callers count on them.
Result<BatchSetReply> Merge(Parts<BatchSetReply> parts);
Result<BatchDeleteReply> Merge(Parts<BatchDeleteReply> parts);
Result<DeletePrefixReply> Merge(Parts<DeletePrefixReply> parts);
Result<FlushReply> Merge(Parts<FlushReply> parts);

// Gives a callback for each node's watch. They must all run on one thread.
std::vector<WatchCallback> MergeWatches(std::span<const NodeAddress> nodes, WatchCallback on_reply);

}  // namespace client_v1
}  // namespace lull
