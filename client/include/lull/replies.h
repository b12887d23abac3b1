#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

// Later releases add fields to these structs, so read them by name, not by structured binding.
namespace lull {
inline namespace client_v1 {

struct GetReply {
  bool found = false;
  std::string value{};
  // Identifies the write that stored the value. Never reused, and 0 only on a miss.
  uint64_t version = 0;
  // The time that the item has left, or kNoExpiry.
  std::chrono::milliseconds ttl{};
  uint32_t flags = 0;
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

struct FlushReply {
  uint64_t removed = 0;
};

// proto/lull/v1/admin.proto describes each figure.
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
};

}  // namespace client_v1
}  // namespace lull
