#include "server/snapshot/format.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/check.h"

namespace lull::snapshot {

uint64_t ChecksumOf(std::string_view body, uint64_t previous) {
  Check(body.data() != nullptr, "a block has a body");
  return XXH3_64bits_withSeed(body.data(), body.size(), previous);
}

}  // namespace lull::snapshot
