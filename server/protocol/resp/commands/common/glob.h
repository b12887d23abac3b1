#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::protocol::resp {

// A Redis pattern, with *, ?, [a-z], [^a] and \. It does not own its bytes.
//
// A match never goes back past the latest star, so its steps are at most the product of the two
// lengths.
class Glob {
 public:
  explicit Glob(std::string_view pattern, uint64_t max_steps = UINT64_MAX)
      : pattern_(pattern), max_steps_(max_steps) {}

  bool Matches(std::string_view text);

  // The work of all matches so far, in bytes of the pattern.
  uint64_t steps() const { return steps_; }
  // From then on, its answers mean nothing.
  bool gave_up() const { return steps_ > max_steps_; }

 private:
  // Each tests `byte` against the element at `at`, and moves `at` past it.
  bool TakeElement(size_t& at, uint8_t byte) const;
  bool TakeClass(size_t& at, uint8_t byte) const;

  std::string_view pattern_;
  uint64_t max_steps_;
  uint64_t steps_ = 0;
};

}  // namespace lull::protocol::resp
