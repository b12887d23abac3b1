#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/protocol/resp/wire/words.h"

namespace lull::protocol::resp {

// Which arguments of a command are keys. Its functions take requests of the right arity.
struct KeyRange {
  uint8_t first = 0;  // 0 if there are none
  int8_t last = 0;    // -1 is the last argument
  uint8_t step = 0;
  // In place of `last`, the argument before the first key says how many there are.
  bool counted = false;
  // The first argument is a key as well, ahead of the count.
  bool has_target = false;

  bool single() const { return first != 0 && static_cast<uint8_t>(last) == first; }

  // The keys but for a target, with the values that go with them. Empty if their count is no
  // number, or is more than the request holds.
  Arguments In(Arguments request) const {
    if (first == 0) return {};
    const Arguments rest = request.subspan(first);
    if (!counted) return last < 0 ? rest : rest.first(last - first + 1);
    const auto count = static_cast<uint64_t>(ParseInteger(request[first - 1]).value_or(0));
    return count <= rest.size() / step ? rest.first(count * step) : Arguments();
  }

  // For a range that is not kNoKeys. Empty if the request counts none.
  std::string_view First(Arguments request) const {
    if (has_target) return request[1];
    return counted && In(request).empty() ? std::string_view() : request[first];
  }

  // Calls `visit(key)` for each.
  template <class Visit>
  void ForEach(Arguments request, Visit visit) const {
    if (has_target) visit(request[1]);
    const Arguments words = In(request);
    for (size_t i = 0; i < words.size(); i += step) visit(words[i]);
  }
};

inline constexpr KeyRange kNoKeys{};
inline constexpr KeyRange kOneKey{1, 1, 1};
inline constexpr KeyRange kKeyAfterSubcommand{2, 2, 1};
inline constexpr KeyRange kTwoKeys{1, 2, 1};
inline constexpr KeyRange kAllKeys{1, -1, 1};
inline constexpr KeyRange kKeysAndValues{1, -1, 2};
inline constexpr KeyRange kTargetAndCountedKeys{
    .first = 3, .step = 1, .counted = true, .has_target = true};

// Keys that follow their count, which is the argument at `count_index`.
constexpr KeyRange CountedKeys(uint8_t count_index, uint8_t step) {
  return {.first = static_cast<uint8_t>(count_index + 1), .step = step, .counted = true};
}

}  // namespace lull::protocol::resp
