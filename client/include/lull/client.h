#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "lull/options.h"
#include "lull/replies.h"
#include "lull/result.h"

namespace lull {
inline namespace client_v1 {

class Connection;
class EventLoop;
class Loads;
class NearCache;
class Placement;
class Subscription;
struct Route;

// Receives the outcome of an asynchronous call, exactly once. It may be empty.
//
// It runs on the client's thread, so it should be quick, and it must not throw or destroy the
// client. It may begin asynchronous calls; a blocking one fails with kFailedPrecondition. When the
// client refuses a call without queueing it, the callback runs at once on the caller's thread.
template <typename Reply>
using Callback = std::function<void(Result<Reply>)>;

// Gives a key's value from its source. It runs on the caller's thread, and may block or throw.
using Loader = std::function<Result<Loaded>()>;

// Receives a watch's replies and errors. The rules for a Callback apply, but it runs many times,
// and perhaps before Watch() has returned.
using WatchCallback = std::function<void(Result<WatchReply>)>;

// Keeps a watch going, and may outlive its client. Destroying it, or assigning to it, waits for the
// callback to return and destroys that, so it must not be done under a lock that the callback
// takes. The callback itself may do it.
class [[nodiscard]] WatchHandle {
 public:
  WatchHandle() = default;
  WatchHandle(WatchHandle&&) noexcept = default;
  WatchHandle& operator=(WatchHandle other) noexcept {
    subscriptions_.swap(other.subscriptions_);
    return *this;
  }
  ~WatchHandle();

 private:
  friend class Client;

  std::vector<std::shared_ptr<Subscription>> subscriptions_;
};

// A connection to each of some Lull servers, and one thread that serves them. Any number of threads
// may share a Client, and should: single-key calls that are made at the same time travel together.
//
// Arguments are copied before a call returns. After a lost connection, reads and unsent writes are
// tried again. A write that may have reached the server never is: see Error::maybe_applied.
class Client {
 public:
  // Takes "HOST:PORT", "[IPV6]:PORT" or "unix:PATH", and connects on first use. Or it takes a list
  // of nodes, "HOST:PORT[:WEIGHT][ NAME],...", over which it spreads keys as twemproxy does.
  // Throws std::invalid_argument if the address or an option is malformed, and std::system_error if
  // the process is out of descriptors or threads.
  explicit Client(std::string_view address = kDefaultAddress, const ClientOptions& options = {});

  // Waits for the calls that have begun, each up to its timeout. Any that their callbacks begin
  // fail with kCancelled. No other thread may be inside GetOrLoad().
  ~Client();

  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  Result<GetReply> Get(std::string_view key, const GetOptions& options = {});
  Result<SetReply> Set(std::string_view key, std::string_view value,
                       const SetOptions& options = {});
  Result<DeleteReply> Delete(std::string_view key, const DeleteOptions& options = {});
  // Gives an item a new time to live, or kNoExpiry.
  Result<TouchReply> Touch(std::string_view key, std::chrono::milliseconds ttl,
                           const CallOptions& options = {});
  // Adds to a decimal counter. A missing one starts from 0.
  Result<IncrementReply> Increment(std::string_view key, int64_t delta = 1,
                                   const IncrementOptions& options = {});

  // Marks an item stale, to be served as such until the winner of a lease has refilled it.
  Result<InvalidateReply> Invalidate(std::string_view key, const InvalidateOptions& options = {});
  Result<ReleaseLeaseReply> ReleaseLease(std::string_view key, uint64_t lease_token,
                                         const CallOptions& options = {});

  // Gives the cached value, or else loads and stores it. Of all the callers that miss a key
  // together, in any process, one runs its loader and the rest wait for that value. If the loader
  // fails, this client's callers get its error, and elsewhere another takes over.
  Result<LoadReply> GetOrLoad(std::string_view key, std::chrono::milliseconds ttl,
                              const Loader& loader, const LoadOptions& options = {});

  // Reads the items as they were at one instant, provided that they fit in one reply of 4 MiB.
  // More than that takes several requests, each with its own instant.
  Result<BatchGetReply> BatchGet(std::vector<std::string> keys, const CallOptions& options = {});
  // These two are atomic. With several nodes, all three hold for each node's share alone.
  Result<BatchSetReply> BatchSet(std::vector<BatchSetItem> items, const CallOptions& options = {});
  Result<BatchDeleteReply> BatchDelete(std::vector<std::string> keys,
                                       const CallOptions& options = {});
  // Removes the items whose keys start with `prefix`, a slice at a time.
  Result<DeletePrefixReply> DeletePrefix(std::string_view prefix, const CallOptions& options = {});
  // Lists one page of keys.
  Result<ScanReply> Scan(const ScanOptions& options = {});
  Result<StatsReply> Stats(const CallOptions& options = {});
  Result<HotKeysReply> HotKeys(const HotKeysOptions& options = {});
  // Removes every item.
  Result<FlushReply> Flush(const CallOptions& options = {});

  // Writes a backup of the cache to a file here, for a server's --restore. The timeout is for each
  // piece. The client must have just one node.
  Result<SnapshotReply> SaveSnapshot(const std::string& path, const CallOptions& options = {});

  // Reports changes for as long as the handle lives. After an error it starts over by
  // itself. Throws std::invalid_argument if an option is out of range.
  WatchHandle Watch(const WatchOptions& options, WatchCallback on_reply);

  NearCacheStats near_cache_stats() const;
  // The name of the node that has the key, or its address if it has no name.
  const std::string& NodeOf(std::string_view key) const;

  // The single-key calls that one thread begins take effect in that order, on each node.
  void GetAsync(std::string_view key, Callback<GetReply> done, const GetOptions& options = {});
  void SetAsync(std::string_view key, std::string_view value, Callback<SetReply> done,
                const SetOptions& options = {});
  void DeleteAsync(std::string_view key, Callback<DeleteReply> done,
                   const DeleteOptions& options = {});
  void TouchAsync(std::string_view key, std::chrono::milliseconds ttl, Callback<TouchReply> done,
                  const CallOptions& options = {});
  void IncrementAsync(std::string_view key, int64_t delta, Callback<IncrementReply> done,
                      const IncrementOptions& options = {});
  void InvalidateAsync(std::string_view key, Callback<InvalidateReply> done,
                       const InvalidateOptions& options = {});
  void ReleaseLeaseAsync(std::string_view key, uint64_t lease_token,
                         Callback<ReleaseLeaseReply> done, const CallOptions& options = {});

  // These are not ordered with other calls that are still pending.
  void BatchGetAsync(std::vector<std::string> keys, Callback<BatchGetReply> done,
                     const CallOptions& options = {});
  void BatchSetAsync(std::vector<BatchSetItem> items, Callback<BatchSetReply> done,
                     const CallOptions& options = {});
  void BatchDeleteAsync(std::vector<std::string> keys, Callback<BatchDeleteReply> done,
                        const CallOptions& options = {});
  void DeletePrefixAsync(std::string_view prefix, Callback<DeletePrefixReply> done,
                         const CallOptions& options = {});
  void ScanAsync(Callback<ScanReply> done, const ScanOptions& options = {});
  void StatsAsync(Callback<StatsReply> done, const CallOptions& options = {});
  void HotKeysAsync(Callback<HotKeysReply> done, const HotKeysOptions& options = {});
  void FlushAsync(Callback<FlushReply> done, const CallOptions& options = {});

 private:
  friend class HostedClient;

  Client(std::string_view address, const ClientOptions& options, EventLoop* host);

  Route RouteTo(size_t node) const;
  Route RouteFor(std::string_view key) const;

  std::unique_ptr<Placement> placement_;
  std::vector<std::unique_ptr<NearCache>> near_caches_;  // one for each node, or none
  std::unique_ptr<Loads> loads_;
  std::unique_ptr<Connection> connection_;
  WatchHandle near_cache_watch_;
};

}  // namespace client_v1
}  // namespace lull
