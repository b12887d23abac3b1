#include "tests/stress/history.h"

#include <algorithm>
#include <set>
#include <utility>

namespace lull::test {
namespace {

using Kind = Operation::Kind;

int64_t Remove(int64_t& number) { return std::exchange(number, 0) != 0 ? 1 : 0; }

// The model. Returns the outcome that the operation must have.
Pair Apply(const Operation& operation, Pair& state) {
  int64_t& number = state[operation.side];
  switch (operation.kind) {
    case Kind::kGet:
      return {number};
    case Kind::kSet:
      number = operation.value;
      break;
    case Kind::kDelete:
      return {Remove(number)};
    case Kind::kCompareAndSet:
      if (number != operation.expected) break;
      number = operation.value;
      return {1};
    case Kind::kIncrement:
      return {++number};
    case Kind::kIncrementPresent:
      return {number == 0 ? 0 : ++number};
    case Kind::kGetBoth:
      return state;
    case Kind::kSetBoth:
      state.fill(operation.value);
      break;
    case Kind::kDeleteBoth:
      return {Remove(state[0]) + Remove(state[1])};
  }
  return {};
}

}  // namespace

// A search in depth over how far each client has come, and the state that this has led to.
bool IsLinearizable(const History& history) {
  using Point = std::pair<std::vector<size_t>, Pair>;
  std::vector<Point> open = {{std::vector<size_t>(history.size()), Pair{}}};
  std::set<Point> seen;
  while (!open.empty()) {
    const auto [done, state] = std::move(open.back());
    open.pop_back();
    auto first_end = std::chrono::steady_clock::time_point::max();
    for (size_t client = 0; client < history.size(); ++client) {
      if (done[client] == history[client].size()) continue;
      first_end = std::min(first_end, history[client][done[client]].ended);
    }
    if (first_end == std::chrono::steady_clock::time_point::max()) return true;

    for (size_t client = 0; client < history.size(); ++client) {
      if (done[client] == history[client].size()) continue;
      const Operation& operation = history[client][done[client]];
      Point next(done, state);
      ++next.first[client];
      if (operation.began > first_end || Apply(operation, next.second) != operation.outcome)
        continue;
      if (seen.insert(next).second) open.push_back(std::move(next));
    }
  }
  return false;
}

}  // namespace lull::test
