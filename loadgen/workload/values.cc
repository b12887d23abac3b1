#include "loadgen/workload/values.h"

#include <xxhash.h>

#include <algorithm>
#include <cstring>

namespace lull::loadgen {
namespace {

uint64_t Checksum(std::string_view key, std::string_view value) {
  const std::string_view noise = value.substr(kMinValueSize);
  return XXH3_64bits_withSeed(noise.data(), noise.size(), XXH3_64bits(key.data(), key.size()));
}

}  // namespace

void MakeValue(std::string_view key, size_t size, uint64_t noise_seed, std::string& value) {
  value.resize(size);
  uint64_t word = noise_seed;
  for (size_t at = kMinValueSize; at < size; at += sizeof word) {
    word = word * 6364136223846793005U + 1442695040888963407U;  // Knuth's MMIX generator
    std::memcpy(&value[at], &word, std::min(sizeof word, size - at));
  }
  const uint64_t checksum = Checksum(key, value);
  std::memcpy(value.data(), &checksum, sizeof checksum);
}

bool IsValueOf(std::string_view key, std::string_view value) {
  if (value.size() < kMinValueSize) return false;
  const uint64_t checksum = Checksum(key, value);
  return std::memcmp(value.data(), &checksum, sizeof checksum) == 0;
}

}  // namespace lull::loadgen
