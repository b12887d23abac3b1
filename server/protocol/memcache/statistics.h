#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/protocol/context.h"
#include "server/protocol/traffic.h"

namespace lull::protocol::memcache {

// The store has no size classes, so every item is reported under this one.
inline constexpr unsigned kSlabClass = 1;

// The memcached release whose protocol this is, then our own. Clients choose features by the first.
std::string_view ProtocolVersion();

// What memcached commands did. Only the writer raises these; reads are counted by the store.
struct alignas(64) WriteCounts {
  Counter stores;
  Counter too_large;
  Counter flushes;
  Counter cas_hits;
  Counter cas_misses;
  Counter cas_badval;
  Counter delete_hits;
  Counter delete_misses;
  Counter incr_hits;
  Counter incr_misses;
  Counter decr_hits;
  Counter decr_misses;
  Counter touch_hits;
  Counter touch_misses;
};

// Where a client asks from.
struct Vantage {
  const Context& context;
  uint16_t port;
};

struct Figure {
  std::string name;
  std::string value;
};

using Figures = std::vector<Figure>;

// The server's figures under memcached's names. Thread-safe.
class Statistics {
 public:
  WriteCounts& write_counts() { return write_counts_; }

  // Nothing if there is no such section. The general one has an empty name.
  std::optional<Figures> Report(std::string_view section, const Vantage& vantage) const;

  // Makes the running totals start from 0 here. Other protocols still see them whole.
  void Reset(const Vantage& vantage);

 private:
  using Totals = std::map<std::string_view, uint64_t>;

  Figures General(const Vantage& vantage) const;
  Figures Items(const Vantage& vantage) const;
  Figures Slabs(const Vantage& vantage) const;

  Totals SinceStart(const Backend& backend) const;
  Totals SinceReset(const Backend& backend) const;

  WriteCounts write_counts_;
  mutable std::mutex mutex_;
  Totals at_reset_;
};

}  // namespace lull::protocol::memcache
