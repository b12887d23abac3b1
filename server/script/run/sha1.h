#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace lull::script {

// A SHA-1 in lower-case hexadecimal.
struct Digest {
  // Takes either letter case. Other text of the right length gives a digest that nothing has.
  static std::optional<Digest> FromText(std::string_view text);
  static Digest Of(std::string_view bytes) noexcept;

  std::string_view view() const { return {digits.data(), digits.size()}; }

  std::array<char, 40> digits;
};

}  // namespace lull::script
