#include "common/tokens.h"

#include <algorithm>
#include <stdexcept>

#include "common/ascii.h"
#include "common/files.h"
#include "common/printable.h"

namespace lull {

bool IsToken(std::string_view text) {
  return !text.empty() && text.size() <= kMaxTokenSize && Trim(text) == text &&
         std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; });
}

std::vector<std::string> ParseTokens(std::string_view text, const std::string& origin) {
  std::vector<std::string> tokens;
  for (size_t number = 1; !text.empty(); ++number) {
    const size_t end = std::min(text.find('\n'), text.size() - 1);
    const std::string_view line = Trim(text.substr(0, end + 1));
    text.remove_prefix(end + 1);
    if (line.empty()) continue;
    // Were it taken for a token, a comment would be a password that anybody could guess.
    if (!IsToken(line) || line.starts_with("# ") || line == "#") {
      throw std::runtime_error(origin + ":" + std::to_string(number) + ": a line holds a token " +
                               "of up to " + std::to_string(kMaxTokenSize) +
                               " printable ASCII characters, and no comment");
    }
    tokens.emplace_back(line);
  }
  if (tokens.empty()) throw std::runtime_error(origin + ": there is no token in it");
  if (tokens.size() > kMaxTokensInList) {
    throw std::runtime_error(origin + ": there are more than " + std::to_string(kMaxTokensInList) +
                             " tokens in it");
  }
  return tokens;
}

std::vector<std::string> ReadTokenFile(const std::string& path) {
  return ParseTokens(ReadTextFile(path, "token file"), Printable(path));
}

}  // namespace lull
