#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::store {

using Database = uint8_t;

inline constexpr size_t kDatabases = 16;
inline constexpr size_t kMaxKeySize = 4096;

// The name of an item, hashed once by the worker that parsed it. It does not own its bytes.
struct Key {
  std::string_view bytes;
  uint64_t hash = 0;
  Database database = 0;
};

// Makes keys. A secret seed keeps clients from choosing keys that collide. Thread-safe.
class KeyHasher {
 public:
  explicit KeyHasher(uint64_t seed) : seed_(seed) {}

  Key operator()(Database database, std::string_view bytes) const;

 private:
  uint64_t seed_;
};

}  // namespace lull::store
