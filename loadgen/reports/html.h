#pragma once

#include <string>
#include <string_view>

namespace lull::loadgen {

// Safe between tags, and in a quoted attribute.
inline std::string EscapeHtml(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos) {
      escaped += c;
    } else {
      escaped.append("&#").append(std::to_string(c)).append(";");
    }
  }
  return escaped;
}

}  // namespace lull::loadgen
