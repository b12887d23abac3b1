#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::store {

using Database = uint8_t;

inline constexpr size_t kDatabases = 16;
// The one that gRPC, watches and memcached use. Only Redis can choose another.
inline constexpr Database kFirstDatabase = 0;
inline constexpr size_t kMaxKeySize = 4096;

// Which items an operation can see. A placeholder stands for a value that is being loaded, and to
// most clients it must look like a miss.
enum class Sight : uint8_t {
  kValues,        // strings
  kCollections,   // also hashes, sets, sorted sets and lists, which no other sight shows
  kVivified,      // strings, and the placeholders that memcached's protocol makes, as empty values
  kPlaceholders,  // strings, and all placeholders
};

// The name of an item, hashed once by the worker that parsed it. It does not own its bytes.
struct Key {
  std::string_view bytes;
  uint64_t hash = 0;
  Database database = 0;
  Sight sight = Sight::kValues;
  // Whatever finds an item by this key, to read or to write, tells eviction that it is in use.
  bool counts_as_use = true;

  Key Seeing(Sight wanted) const { return {bytes, hash, database, wanted, counts_as_use}; }
  // For a command that only asks about an item, such as EXISTS or TTL.
  Key Peeking() const { return {bytes, hash, database, sight, false}; }
};

// Makes keys. A secret seed keeps clients from choosing keys that collide. Thread-safe.
class KeyHasher {
 public:
  explicit KeyHasher(uint64_t seed) : seed_(seed) {}

  // Inline, so that the key is built where it is wanted rather than copied there.
  Key operator()(Database database, std::string_view bytes) const {
    return {bytes, Hash(database, bytes), database};
  }

 private:
  uint64_t Hash(Database database, std::string_view bytes) const;

  uint64_t seed_;
};

}  // namespace lull::store
