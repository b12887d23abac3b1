#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/calls/limits.h"
#include "common/units.h"
#include "loadgen/workload/value_file.h"

namespace lull::loadgen {

inline constexpr size_t kMaxKeySize = kMaxKeyBytes;
inline constexpr size_t kMaxValueSize = 256 * kMiB;
// memcached takes anything longer for a date.
inline constexpr std::chrono::seconds kMaxTtl = std::chrono::days(30);

struct Popularity {
  enum class Shape : uint8_t { kUniform, kZipf, kHot };

  Shape shape = Shape::kUniform;
  double exponent = 0;    // of kZipf
  uint64_t hot_keys = 0;  // of kHot: this many keys draw
  double hot_share = 0;   // this share of the requests
};

// Even from `least` to `most`; or, given a sigma, log-normal and cut off at those two.
struct ValueSizes {
  size_t least = 100;
  size_t most = 100;
  size_t median = 0;
  double sigma = 0;
};

struct Workload {
  uint64_t keys = 100'000;
  size_t key_size = 0;  // shorter keys are padded
  Popularity popularity{};
  ValueSizes value_sizes{};
  std::shared_ptr<const ValueFile> value_file{};  // without one, values are synthetic
  double read_share = 0.95;
  size_t keys_per_request = 1;
  std::chrono::seconds ttl{0};
  bool set_on_miss = false;
  uint64_t seed = 1;
};

// Overwrites `key`, to reuse its memory.
void MakeKey(uint64_t index, size_t least_size, std::string& key);
// The index that MakeKey was given, or nullopt for a key of another form.
std::optional<uint64_t> IndexOfKey(std::string_view key);

// These read the forms that docs/loadgen.md lists, and give nullopt for anything else.
std::optional<Popularity> ParsePopularity(std::string_view text);
std::optional<ValueSizes> ParseValueSizes(std::string_view text);
std::optional<Workload> FindPreset(std::string_view name);

std::string ToString(const Popularity& popularity);
std::string ToString(const ValueSizes& sizes);

}  // namespace lull::loadgen
