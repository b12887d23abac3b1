#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace lull::test {

// The numbers under two keys. 0 stands for an absent one.
using Pair = std::array<int64_t, 2>;

// One request about a pair, and its outcome.
struct Operation {
  enum class Kind : uint8_t {
    kGet,  // gives the number
    kSet,
    kDelete,            // gives how many it removed
    kCompareAndSet,     // gives whether it did
    kIncrement,         // gives the sum
    kIncrementPresent,  // the same, but it leaves an absent key alone and gives 0
    kGetBoth,           // gives both numbers
    kSetBoth,
    kDeleteBoth,  // gives how many it removed
  };

  Kind kind = Kind::kGet;
  size_t side = 0;
  int64_t value = 0;
  int64_t expected = 0;
  Pair outcome{};
  std::chrono::steady_clock::time_point began{};
  std::chrono::steady_clock::time_point ended{};
};

// What each client did to one pair, in its own order.
using History = std::vector<std::vector<Operation>>;

// Whether some one order of all the operations, in which each takes effect between its beginning
// and its end, explains every outcome. The pair starts absent.
bool IsLinearizable(const History& history);

}  // namespace lull::test
