#include "server/protocol/resp/wire/inline_command.h"

#include <charconv>
#include <cstdint>

namespace lull::protocol::resp {
namespace {

constexpr std::string_view kBlanks = " \t\r\n\v\f";

char Take(std::string_view& rest) {
  const char first = rest.front();
  rest.remove_prefix(1);
  return first;
}

// `rest` follows a backslash between double quotes, and is not empty.
char TakeEscape(std::string_view& rest) {
  const char letter = Take(rest);
  if (letter == 'x' && rest.size() >= 2) {
    uint8_t byte = 0;
    if (std::from_chars(rest.data(), rest.data() + 2, byte, 16).ptr == rest.data() + 2) {
      rest.remove_prefix(2);
      return static_cast<char>(byte);
    }
  }
  const size_t control = std::string_view("nrtba").find(letter);
  return control == std::string_view::npos ? letter : "\n\r\t\b\a"[control];
}

// `rest` follows an opening quote. The closing one must end the word.
bool TakeQuoted(std::string_view& rest, char quote, char*& text) {
  while (!rest.empty()) {
    const char c = Take(rest);
    if (c == quote) return rest.empty() || kBlanks.find(rest.front()) != std::string_view::npos;
    const bool escapes = c == '\\' && !rest.empty() && (quote == '"' || rest.front() == quote);
    *text++ = escapes ? TakeEscape(rest) : c;
  }
  return false;
}

bool TakeWord(std::string_view& rest, char*& text) {
  while (!rest.empty()) {
    const char c = Take(rest);
    if (c == ' ' || c == '\t' || c == '\r') break;
    if (c == '"' || c == '\'') return TakeQuoted(rest, c, text);
    *text++ = c;
  }
  return true;
}

}  // namespace

bool SplitInline(std::string_view line, char* text, BufferVector<std::string_view>& words) {
  for (size_t start; (start = line.find_first_not_of(kBlanks)) != std::string_view::npos;) {
    line.remove_prefix(start);
    const char* const word = text;
    if (!TakeWord(line, text)) return false;
    words.Add({word, text});
  }
  return true;
}

}  // namespace lull::protocol::resp
