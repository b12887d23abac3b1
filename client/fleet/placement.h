#pragma once

#include <cstddef>
#include <cstdint>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <vector>

#include "client/fleet/address.h"
#include "lull/options.h"

namespace lull {
inline namespace client_v1 {

// Says which node has a key, exactly as twemproxy does with `distribution: ketama` and `hash: md5`.
// Thread-safe.
class Placement {
 public:
  // Throws std::invalid_argument if the list or the hash tag is malformed.
  Placement(std::string_view list, const ClientOptions& options);

  const std::vector<NodeAddress>& nodes() const { return nodes_; }
  size_t size() const { return nodes_.size(); }
  size_t NodeOf(std::string_view key) const { return size() == 1 ? 0 : Search(key); }

  // Changes nothing unless dead nodes are to be ejected.
  void SetDead(size_t node, bool dead);

 private:
  struct Point {
    uint32_t hash;
    uint32_t node;
  };

  size_t Search(std::string_view key) const;
  std::string_view HashedPart(std::string_view key) const;
  void BuildRing();

  const std::vector<NodeAddress> nodes_;
  const std::string hash_tag_;
  const bool ejects_;

  mutable std::shared_mutex mutex_;  // taken only if it ejects
  std::vector<bool> dead_;
  std::vector<Point> ring_;
};

}  // namespace client_v1
}  // namespace lull
