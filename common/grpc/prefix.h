#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::wire {

// What precedes each gRPC message: a compression flag and a big-endian length.
struct Prefix {
  static constexpr size_t kSize = 5;

  static Prefix Parse(std::string_view bytes) {
    const auto at = [bytes](size_t index) -> uint32_t {
      return static_cast<uint8_t>(bytes[index]);
    };
    return {static_cast<uint8_t>(at(0)), at(1) << 24 | at(2) << 16 | at(3) << 8 | at(4)};
  }

  std::array<char, kSize> Serialize() const {
    const auto from = [this](int bit) { return static_cast<char>(length >> bit); };
    return {static_cast<char>(compressed), from(24), from(16), from(8), from(0)};
  }

  uint8_t compressed = 0;
  uint32_t length = 0;
};

}  // namespace lull::wire
