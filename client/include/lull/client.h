#pragma once

#include <chrono>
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

inline constexpr std::string_view kDefaultAddress = "127.0.0.1:50051";

// Receives the outcome of an asynchronous call, exactly once. It may be empty.
//
// It runs on the client's thread, so it should be quick, and it must not throw or destroy the
// client. It may begin asynchronous calls; a blocking one fails with kFailedPrecondition. When the
// client refuses a call without queueing it, the callback runs at once on the caller's thread.
template <typename Reply>
using Callback = std::function<void(Result<Reply>)>;

// One connection to a Lull server, and one thread that serves it. Any number of threads may share
// a Client, and should: single-key calls that are made at the same time travel together.
//
// Arguments are copied before a call returns. After a lost connection, reads and unsent writes are
// tried again. A write that may have reached the server never is: see Error::maybe_applied.
class Client {
 public:
  // Takes "HOST:PORT" or "[IPV6]:PORT" and connects on first use. Throws std::invalid_argument if
  // the address or an option is malformed.
  explicit Client(std::string_view address = kDefaultAddress, const ClientOptions& options = {});

  // Waits for the calls that have begun, each up to its timeout. Any that their callbacks begin
  // fail with kCancelled.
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

  // Reads the items as they were at one instant, provided that they fit in one reply of 4 MiB.
  // More than that takes several requests, each with its own instant.
  Result<BatchGetReply> BatchGet(std::vector<std::string> keys, const CallOptions& options = {});
  // These two are atomic.
  Result<BatchSetReply> BatchSet(std::vector<BatchSetItem> items, const CallOptions& options = {});
  Result<BatchDeleteReply> BatchDelete(std::vector<std::string> keys,
                                       const CallOptions& options = {});
  // Lists one page of keys.
  Result<ScanReply> Scan(const ScanOptions& options = {});
  Result<StatsReply> Stats(const CallOptions& options = {});
  // Removes every item.
  Result<FlushReply> Flush(const CallOptions& options = {});

  // The single-key calls that one thread begins take effect in that order.
  void GetAsync(std::string_view key, Callback<GetReply> done, const GetOptions& options = {});
  void SetAsync(std::string_view key, std::string_view value, Callback<SetReply> done,
                const SetOptions& options = {});
  void DeleteAsync(std::string_view key, Callback<DeleteReply> done,
                   const DeleteOptions& options = {});
  void TouchAsync(std::string_view key, std::chrono::milliseconds ttl, Callback<TouchReply> done,
                  const CallOptions& options = {});
  void IncrementAsync(std::string_view key, int64_t delta, Callback<IncrementReply> done,
                      const IncrementOptions& options = {});

  // These are not ordered with other calls that are still pending.
  void BatchGetAsync(std::vector<std::string> keys, Callback<BatchGetReply> done,
                     const CallOptions& options = {});
  void BatchSetAsync(std::vector<BatchSetItem> items, Callback<BatchSetReply> done,
                     const CallOptions& options = {});
  void BatchDeleteAsync(std::vector<std::string> keys, Callback<BatchDeleteReply> done,
                        const CallOptions& options = {});
  void ScanAsync(Callback<ScanReply> done, const ScanOptions& options = {});
  void StatsAsync(Callback<StatsReply> done, const CallOptions& options = {});
  void FlushAsync(Callback<FlushReply> done, const CallOptions& options = {});

 private:
  std::unique_ptr<Connection> connection_;
};

}  // namespace client_v1
}  // namespace lull
