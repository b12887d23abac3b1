#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lull::script {

// A number as Redis writes it for a command or a reply: by "%.17g".
class NumberText {
 public:
  explicit NumberText(double number) {
    char* const first = text_.data();
    char* const last = first + text_.size();
    // Zero is left out for its sign.
    const bool whole = number != 0 && std::abs(number) < 1e17 && std::trunc(number) == number;
    const std::to_chars_result result =
        whole ? std::to_chars(first, last, static_cast<int64_t>(number))
              : std::to_chars(first, last, number, std::chars_format::general, 17);
    size_ = result.ptr - first;
  }

  std::string_view view() const { return {text_.data(), size_}; }

 private:
  std::array<char, 32> text_;
  size_t size_;
};

}  // namespace lull::script
