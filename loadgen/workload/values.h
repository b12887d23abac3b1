#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Values that check themselves: a checksum, keyed by the item's key, and then noise. A value that
// is torn, cut short or served for another key fails the check, whichever run wrote it.
namespace lull::loadgen {

inline constexpr size_t kMinValueSize = sizeof(uint64_t);

// Overwrites `value`, to reuse its memory.
void MakeValue(std::string_view key, size_t size, uint64_t noise_seed, std::string& value);

bool IsValueOf(std::string_view key, std::string_view value);

}  // namespace lull::loadgen
