#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/check.h"

// The keys and values that every contender gets.

namespace lull::bench {

// Odd, with well-mixed bits: multiplying by it scatters numbers and loses none.
inline constexpr uint64_t kScatter = 0x9e3779b97f4a7c15;

// Sixteen bytes, computed from a number so that choosing a key costs no cache miss.
class Key {
 public:
  Key() = default;
  explicit Key(uint64_t id) : words_{id, id * kScatter} {}

  uint64_t id() const { return words_[0]; }
  std::string_view bytes() const { return {reinterpret_cast<const char*>(&words_), sizeof words_}; }
  bool operator==(const Key& other) const {
    return words_[0] == other.words_[0] && words_[1] == other.words_[1];
  }

 private:
  std::array<uint64_t, 2> words_{};
};

// Thirty-two bytes that depend on their key and on the write that made them. One that is torn,
// freed or another key's fails Verify().
struct Value {
  static Value Of(uint64_t id, uint64_t write = 0) {
    const uint64_t mark = (id + 1) * kScatter;
    return {{write, mark ^ write, mark + write, mark - write}};
  }

  void Verify(uint64_t id) const {
    const Value due = Of(id, words[0]);
    Check(words[1] == due.words[1] && words[2] == due.words[2] && words[3] == due.words[3],
          "a read returns a whole value of its own key");
  }
  std::string_view bytes() const { return {reinterpret_cast<const char*>(&words), sizeof words}; }

  std::array<uint64_t, 4> words;
};

// A linear congruential generator: a standard distribution would cost more than the fastest reads.
// Each instance has its own sequence.
class Random {
 public:
  // `bound` is at most 2^32.
  uint64_t Below(uint64_t bound) {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return (state_ >> 32) * bound >> 32;
  }

 private:
  static inline std::atomic<uint64_t> instances_ = 0;

  uint64_t state_ = ++instances_ * kScatter;
};

}  // namespace lull::bench
