#pragma once

#include <cstddef>
#include <cstdint>

#include "server/store/item/key.h"

// The limits that do not follow from the settings. docs/redis.md lists them all.

namespace lull::protocol::resp {

inline constexpr int64_t kMaxArguments = 1024 * 1024;
// Of an inline command, or of the line that declares a length.
inline constexpr size_t kMaxLineSize = 64 * 1024;
// Redis takes a longer argument for a broken stream, unless its limit has been raised.
inline constexpr size_t kMaxPlausibleBulk = 512 * 1024 * 1024;
// Enough for the longest key with every byte escaped.
inline constexpr size_t kMaxPatternSize = 2 * store::kMaxKeySize;
// What one page of HSCAN, SSCAN or ZSCAN looks at, whatever its COUNT.
inline constexpr int64_t kMaxScannedElements = 16 * 1024;
// And the work of matching them. Members can be far longer than keys, and a page cannot pause.
inline constexpr uint64_t kMaxMatchSteps = 64 * 1024 * 1024;
inline constexpr size_t kMaxClientNameSize = 1024;
inline constexpr size_t kMaxTrackedPrefixes = 256;
inline constexpr size_t kMaxTrackedPrefixBytes = 64 * 1024;  // together
// What may wait for a slow tracking client, before it is told to drop everything instead.
inline constexpr size_t kMaxPendingInvalidations = 1024 * 1024;

}  // namespace lull::protocol::resp
