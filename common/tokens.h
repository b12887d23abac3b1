#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace lull {

inline constexpr size_t kMaxTokenSize = 1024;
inline constexpr size_t kMaxTokensInList = 16;

// Whether every protocol can carry it: printable ASCII, with no blank at either end.
bool IsToken(std::string_view text);

// Reads one token from each line that is not blank. There is at least one. Errors are thrown as
// std::runtime_error, and name `origin` but never quote the text.
std::vector<std::string> ParseTokens(std::string_view text, const std::string& origin);
std::vector<std::string> ReadTokenFile(const std::string& path);

}  // namespace lull
