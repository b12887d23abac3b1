#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lull/result.h"

// Later releases add fields to these structs, so read them by name, not by structured binding.
namespace lull {
inline namespace client_v1 {

// Who is to refill an item.
enum class Lease : uint8_t {
  kNone,
  kWon,   // the caller: Set() it with IfVersion{lease_token}, or call ReleaseLease()
  kHeld,  // another caller
};

struct GetReply {
  bool found = false;
  std::string value{};
  // Identifies the write that stored the value. Never reused, and 0 only on a miss.
  uint64_t version = 0;
  // The time that the item has left, or kNoExpiry.
  std::chrono::milliseconds ttl{};
  uint32_t flags = 0;
  // The item has the known_version, and `value` is left empty.
  bool not_modified = false;
  // The item has been invalidated, and not yet refilled.
  bool stale = false;
  Lease lease = Lease::kNone;
  uint64_t lease_token = 0;
};

struct LoadReply {
  std::string value{};
  uint32_t flags = 0;
  // This call ran its loader.
  bool loaded = false;
  // The value has been invalidated, and another caller is loading a new one.
  bool stale = false;
  // Why a value that was loaded is not in the cache. kAborted means that its lease had ended.
  std::optional<Error> store_error{};
};

struct InvalidateReply {
  bool found = false;
  uint64_t version = 0;
};

struct ReleaseLeaseReply {
  // False if the lease had ended already.
  bool released = false;
};

struct SetReply {
  // False if the condition did not hold.
  bool stored = false;
  // The item's version after the call, stored or not. 0 if there is no item.
  uint64_t version = 0;
};

struct DeleteReply {
  bool deleted = false;
  // The version of the item that stayed because the condition did not hold. Otherwise 0.
  uint64_t version = 0;
};

struct TouchReply {
  bool found = false;
  uint64_t version = 0;
};

struct IncrementReply {
  int64_t value = 0;
  uint64_t version = 0;
};

// The batch replies have one entry for each key, in order.
struct BatchGetReply {
  std::vector<GetReply> results{};
  // Set if some nodes were out of reach and others were not. Its failed_items read as misses.
  std::optional<Error> error{};
};

struct BatchSetReply {
  std::vector<uint64_t> versions{};
};

struct BatchDeleteReply {
  std::vector<bool> deleted{};
};

struct ScanReply {
  // May be short or empty before the scan ends.
  std::vector<std::string> keys{};
  // Empty when the scan has ended.
  std::string next_cursor{};
};

struct DeletePrefixReply {
  uint64_t removed = 0;
};

// A reason to drop copies. Expiry and eviction are not reported.
struct Change {
  enum class Kind : uint8_t { kKey, kPrefix, kFlush };

  Kind kind = Kind::kKey;
  std::string key{};  // or prefix

  bool operator==(const Change&) const = default;
};

struct WatchReply {
  // Earlier changes went unreported, so any watched key may have changed. The first reply says so,
  // and the first after each break.
  bool lost = false;
  // In the order that they took effect. A heartbeat has none.
  std::vector<Change> changes{};
  // Every change before this has now been reported.
  std::chrono::steady_clock::time_point as_of{};
};

struct HotKeysReply {
  struct Key {
    std::string key{};  // its first 160 bytes
    uint32_t key_size = 0;
    uint32_t database = 0;
    uint64_t reads = 0;
  };

  // The most read first. Counts are estimates for the window, which ends now.
  std::vector<Key> keys{};
  uint64_t reads = 0;
  std::chrono::milliseconds window{};
  // Set if some nodes were out of reach, and are left out.
  std::optional<Error> error{};
};

struct NearCacheStats {
  uint64_t hits = 0;
  uint64_t misses = 0;
  size_t items = 0;
  size_t bytes = 0;
};

struct FlushReply {
  uint64_t removed = 0;
};

struct SnapshotReply {
  uint64_t items = 0;
  uint64_t bytes = 0;
};

// proto/lull/v1/admin.proto describes each figure. Over several nodes they are sums, but for the
// least uptime and max_value_bytes, the longest grace period and the first server_version.
struct StatsReply {
  struct Memory {
    uint64_t limit_bytes = 0;
    uint64_t used_bytes = 0;
    uint64_t item_bytes = 0;
    uint64_t slack_bytes = 0;
    uint64_t index_bytes = 0;
    uint64_t eviction_state_bytes = 0;
    uint64_t awaiting_reclamation_bytes = 0;
    uint64_t spare_bytes = 0;
    uint64_t buffer_limit_bytes = 0;
    uint64_t buffer_bytes = 0;
    uint64_t compression_bytes = 0;
  };

  struct Compression {
    uint64_t items = 0;
    uint64_t original_bytes = 0;
    uint64_t stored_bytes = 0;
    uint64_t hot_bytes = 0;
    uint64_t dictionaries = 0;
    uint64_t trainings = 0;
    uint64_t compressions = 0;
    uint64_t decompressions = 0;
    std::chrono::microseconds compression_cpu{};
    std::chrono::microseconds decompression_cpu{};
  };

  struct GracePeriods {
    uint64_t count = 0;
    std::chrono::microseconds total{};
    std::chrono::microseconds max{};
  };

  std::string server_version{};
  std::chrono::milliseconds uptime{};
  uint32_t workers = 0;
  uint64_t items = 0;
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t sets = 0;
  uint64_t deletes = 0;
  uint64_t evictions = 0;
  uint64_t expiries = 0;
  Memory memory{};
  uint64_t writer_queue_depth = 0;
  GracePeriods grace_periods{};
  uint64_t max_value_bytes = 0;
  uint64_t refused_writes = 0;
  Compression compression{};

  // With several nodes: each one's own reply, in the order listed, and with its name.
  std::vector<StatsReply> nodes{};
  std::string node{};
  // Set if this node was out of reach, or any of these were. Its figures are then 0.
  std::optional<Error> error{};
};

}  // namespace client_v1
}  // namespace lull
