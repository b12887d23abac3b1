#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::store {

// Names one of the dictionaries that a store has at one time.
using DictionaryNumber = uint8_t;

inline constexpr DictionaryNumber kNoDictionary = 0;
inline constexpr size_t kDictionaryNumbers = 128;

// A shorter value cannot save enough. A longer one would hold up the worker that reads it, and
// compresses as well in the client, with no dictionary.
inline constexpr size_t kShortestCompressed = 32;
inline constexpr size_t kLongestCompressed = size_t{128} * 1024;

// A compressed string as it is stored, in an item and in a snapshot:
//
//   prefix (3) | zstd frame, without magic number, size, dictionary ID or checksum
//
// The prefix is a little-endian number: the original size less one in 17 bits, and above those the
// dictionary's number.
class Compressed {
 public:
  using Prefix = std::array<char, 3>;

  static Prefix PrefixFor(size_t original_size, DictionaryNumber dictionary) {
    const size_t bits = (original_size - 1) | size_t{dictionary} << kSizeBits;
    return {static_cast<char>(bits), static_cast<char>(bits >> 8), static_cast<char>(bits >> 16)};
  }

  // `stored` begins with a prefix.
  explicit Compressed(std::string_view stored) : stored_(stored) {}

  std::string_view stored() const { return stored_; }
  size_t original_size() const { return (prefix() & (kLongestCompressed - 1)) + 1; }
  DictionaryNumber dictionary() const { return prefix() >> kSizeBits; }
  std::string_view frame() const { return stored_.substr(sizeof(Prefix)); }

 private:
  static constexpr unsigned kSizeBits = 17;
  static_assert(kLongestCompressed == 1 << kSizeBits &&
                kDictionaryNumbers << kSizeBits == 1 << 8 * sizeof(Prefix));

  uint32_t prefix() const {
    const auto byte = [this](size_t at) { return uint32_t{static_cast<uint8_t>(stored_[at])}; };
    return byte(0) | byte(1) << 8 | byte(2) << 16;
  }

  std::string_view stored_;
};

}  // namespace lull::store
