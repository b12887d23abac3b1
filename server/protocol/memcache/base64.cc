#include "server/protocol/memcache/base64.h"

#include <algorithm>
#include <cstdint>

namespace lull::protocol::memcache {
namespace {

constexpr int kNoDigit = -1;

int DigitValue(char c) {
  if (c >= 'A' && c <= 'Z') return c - 'A';
  if (c >= 'a' && c <= 'z') return c - 'a' + 26;
  if (c >= '0' && c <= '9') return c - '0' + 52;
  if (c == '+') return 62;
  return c == '/' ? 63 : kNoDigit;
}

std::string_view WithoutPadding(std::string_view text) {
  for (int i = 0; i < 2 && text.ends_with('='); ++i) text.remove_suffix(1);
  return text;
}

}  // namespace

size_t DecodedSize(std::string_view text) {
  const std::string_view digits = WithoutPadding(text);
  const auto is_digit = [](char c) { return DigitValue(c) != kNoDigit; };
  return text.size() % 4 == 0 && std::ranges::all_of(digits, is_digit) ? digits.size() * 6 / 8 : 0;
}

void DecodeBase64(std::string_view text, char* out) {
  uint32_t bits = 0;
  int pending = 0;
  for (const char digit : WithoutPadding(text)) {
    bits = bits << 6 | DigitValue(digit);
    pending += 6;
    if (pending < 8) continue;
    pending -= 8;
    *out++ = static_cast<char>(bits >> pending);
  }
}

void EncodeBase64(std::string_view bytes, char* out) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  char* const end = out + EncodedSize(bytes);
  uint32_t bits = 0;
  int pending = 0;
  for (const char byte : bytes) {
    bits = bits << 8 | static_cast<unsigned char>(byte);
    for (pending += 8; pending >= 6; pending -= 6) *out++ = kDigits[(bits >> (pending - 6)) % 64];
  }
  if (pending > 0) *out++ = kDigits[(bits << (6 - pending)) % 64];
  std::fill(out, end, '=');
}

}  // namespace lull::protocol::memcache
