#include "client/fleet/merge.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "client/calls/call.h"
#include "client/calls/errors.h"

namespace lull {
inline namespace client_v1 {
namespace {

template <typename Reply>
bool Succeeded(const Part<Reply>& part) {
  return part.result.ok();
}

// Calls pile up for a node that has frozen, until they pass a limit.
bool MayBeTheNodesFault(const Error& error) {
  return IsOutage(error) || error.code == ErrorCode::kResourceExhausted;
}

// The caller's own fault comes first, since trying again will not mend it.
template <typename Reply>
std::optional<Error> ErrorOf(Parts<Reply> parts, Access access) {
  std::optional<Error> merged;
  std::vector<size_t> failed_items;
  bool maybe_applied = false;
  for (const auto& [positions, result] : parts) {
    maybe_applied = maybe_applied || result.ok() || result.error().maybe_applied;
    if (result.ok()) continue;
    if (!merged || (MayBeTheNodesFault(*merged) && !MayBeTheNodesFault(result.error())))
      merged = result.error();
    failed_items.insert(failed_items.end(), positions.begin(), positions.end());
  }
  if (!merged) return merged;
  std::ranges::sort(failed_items);
  return Error{merged->code, merged->message, maybe_applied && access == Access::kWrite,
               std::move(failed_items)};
}

// `add(Part&, Reply& total)` is called for each part that has succeeded.
template <typename Reply, typename Add>
Result<Reply> MergeReads(Parts<Reply> parts, Reply total, Add add) {
  total.error = ErrorOf(parts, Access::kRead);
  if (total.error &&
      (!MayBeTheNodesFault(*total.error) || std::ranges::none_of(parts, Succeeded<Reply>))) {
    return std::move(*total.error);
  }
  for (Part<Reply>& part : parts) {
    if (Succeeded(part)) add(part, total);
  }
  return total;
}

template <typename Reply>
size_t CountItems(Parts<Reply> parts) {
  size_t count = 0;
  for (const Part<Reply>& part : parts) count += part.positions.size();
  return count;
}

template <typename Reply, typename Entries>
void PutInPlace(Part<Reply>& part, Entries Reply::*entries, Reply& total) {
  Entries& own = part.result.value().*entries;
  for (size_t i = 0; i < std::min(own.size(), part.positions.size()); ++i) {
    (total.*entries)[part.positions[i]] = std::move(own[i]);
  }
}

template <typename Reply, typename Entries>
Result<Reply> MergeBatchWrites(Parts<Reply> parts, Entries Reply::*entries) {
  if (std::optional<Error> error = ErrorOf(parts, Access::kWrite)) return std::move(*error);
  Reply total{Entries(CountItems(parts))};
  for (Part<Reply>& part : parts) PutInPlace(part, entries, total);
  return total;
}

template <typename Reply>
Result<Reply> MergeRemovals(Parts<Reply> parts) {
  if (std::optional<Error> error = ErrorOf(parts, Access::kWrite)) return std::move(*error);
  Reply total;
  for (const Part<Reply>& part : parts) total.removed += part.result->removed;
  return total;
}

void AddCompression(const StatsReply::Compression& node, StatsReply::Compression& total) {
  using Compression = StatsReply::Compression;
  for (const auto count :
       {&Compression::items, &Compression::original_bytes, &Compression::stored_bytes,
        &Compression::hot_bytes, &Compression::dictionaries, &Compression::trainings,
        &Compression::compressions, &Compression::decompressions}) {
    total.*count += node.*count;
  }
  total.compression_cpu += node.compression_cpu;
  total.decompression_cpu += node.decompression_cpu;
}

void AddStats(const StatsReply& node, StatsReply& total) {
  using Stats = StatsReply;
  using Memory = Stats::Memory;
  const bool first = total.workers == 0;
  if (first) total.server_version = node.server_version;
  total.uptime = first ? node.uptime : std::min(total.uptime, node.uptime);
  total.max_value_bytes =
      first ? node.max_value_bytes : std::min(total.max_value_bytes, node.max_value_bytes);
  total.workers += node.workers;
  for (const auto count :
       {&Stats::items, &Stats::hits, &Stats::misses, &Stats::sets, &Stats::deletes,
        &Stats::evictions, &Stats::expiries, &Stats::refused_writes, &Stats::writer_queue_depth}) {
    total.*count += node.*count;
  }
  for (const auto bytes :
       {&Memory::limit_bytes, &Memory::used_bytes, &Memory::item_bytes, &Memory::slack_bytes,
        &Memory::index_bytes, &Memory::eviction_state_bytes, &Memory::awaiting_reclamation_bytes,
        &Memory::spare_bytes, &Memory::buffer_limit_bytes, &Memory::buffer_bytes,
        &Memory::compression_bytes}) {
    total.memory.*bytes += node.memory.*bytes;
  }
  total.grace_periods.count += node.grace_periods.count;
  total.grace_periods.total += node.grace_periods.total;
  total.grace_periods.max = std::max(total.grace_periods.max, node.grace_periods.max);
  AddCompression(node.compression, total.compression);
}

// Replies are held back until every node has been heard from, or has failed. The first that is
// passed on says `lost`, which covers them.
class WatchMerger {
 public:
  WatchMerger(size_t nodes, WatchCallback on_reply)
      : on_reply_(std::move(on_reply)), heard_(nodes), as_of_(nodes) {}

  void Take(size_t node, const std::string& label, Result<WatchReply> result) {
    heard_[node] = true;
    if (!result.ok()) {
      return on_reply_(FromNode(label, result.error()));
    }
    as_of_[node] = result->as_of;
    if (std::ranges::count(heard_, false) > 0) return;
    result->lost = !std::exchange(begun_, true) || result->lost;
    result->as_of = std::ranges::min(as_of_);
    on_reply_(std::move(result));
  }

 private:
  const WatchCallback on_reply_;
  std::vector<bool> heard_;
  std::vector<Clock::time_point> as_of_;
  bool begun_ = false;
};

}  // namespace

Result<BatchGetReply> Merge(Parts<BatchGetReply> parts) {
  return MergeReads(parts, {std::vector<GetReply>(CountItems(parts))}, [](auto& part, auto& total) {
    PutInPlace(part, &BatchGetReply::results, total);
  });
}

Result<HotKeysReply> Merge(Parts<HotKeysReply> parts, size_t limit) {
  return MergeReads(parts, {}, [limit](const auto& part, HotKeysReply& total) {
    total.window = part.result->window;
    total.reads += part.result->reads;
    total.keys.insert(total.keys.end(), part.result->keys.begin(), part.result->keys.end());
    std::ranges::stable_sort(total.keys, std::greater(), &HotKeysReply::Key::reads);
    total.keys.resize(std::min(total.keys.size(), limit));
  });
}

Result<StatsReply> Merge(Parts<StatsReply> parts, std::span<const NodeAddress> nodes) {
  StatsReply all;
  for (size_t i = 0; i < parts.size(); ++i) {
    const Result<StatsReply>& result = parts[i].result;
    all.nodes.push_back(result.ok() ? result.value() : StatsReply{.error = result.error()});
    all.nodes.back().node = nodes[i].label;
  }
  return MergeReads(parts, std::move(all), [](const auto& part, StatsReply& total) {
    AddStats(part.result.value(), total);
  });
}

Result<BatchSetReply> Merge(Parts<BatchSetReply> parts) {
  return MergeBatchWrites(parts, &BatchSetReply::versions);
}

Result<BatchDeleteReply> Merge(Parts<BatchDeleteReply> parts) {
  return MergeBatchWrites(parts, &BatchDeleteReply::deleted);
}

Result<DeletePrefixReply> Merge(Parts<DeletePrefixReply> parts) { return MergeRemovals(parts); }

Result<FlushReply> Merge(Parts<FlushReply> parts) { return MergeRemovals(parts); }

std::vector<WatchCallback> MergeWatches(std::span<const NodeAddress> nodes,
                                        WatchCallback on_reply) {
  std::vector<WatchCallback> callbacks(nodes.size());
  if (nodes.size() == 1 || !on_reply) {
    callbacks.front() = std::move(on_reply);
    return callbacks;
  }
  const auto merger = std::make_shared<WatchMerger>(nodes.size(), std::move(on_reply));
  for (size_t node = 0; node < nodes.size(); ++node) {
    callbacks[node] = [merger, node, label = nodes[node].label](Result<WatchReply> result) {
      merger->Take(node, label, std::move(result));
    };
  }
  return callbacks;
}

}  // namespace client_v1
}  // namespace lull
