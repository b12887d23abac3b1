#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "server/store/item/clock.h"

// The words, numbers and times that command lines are made of.

namespace lull::protocol::memcache {

inline constexpr size_t kMaxKeySize = 250;
inline constexpr std::string_view kLineEnd = "\r\n";
inline constexpr std::string_view kBadFormat = "CLIENT_ERROR bad command line format";

// The words after a command's name. Only a multiget has a use for kMaxArguments of them, so a line
// is split no further.
using Arguments = std::span<const std::string_view>;
inline constexpr size_t kMaxArguments = 19;

// Takes the next word off `text`. It is empty if there is none. Only spaces separate words.
inline std::string_view TakeWord(std::string_view& text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  if (text.empty()) return text;
  const std::string_view word = text.substr(0, text.find(' '));
  text.remove_prefix(word.size());
  return word;
}

// A number may have a sign, white space before it, and anything after white space that follows it.
std::optional<uint64_t> ParseUnsigned(std::string_view text);
std::optional<int64_t> ParseSigned(std::string_view text);
std::optional<uint32_t> ParseClientFlags(std::string_view text);
// The declared length of a data block.
std::optional<uint32_t> ParseDataSize(std::string_view text);

// Stores a number that has parsed, and returns whether it has.
template <std::integral T>
bool Assign(T& field, std::optional<T> number) {
  if (number) field = *number;
  return number.has_value();
}

// An expiry as clients give it: 0 for none, negative for at once, seconds from now up to 30 days,
// and a Unix time beyond that.
using Exptime = int64_t;

store::Time Deadline(Exptime exptime, store::Time now);
// Rounded up, or -1 if the item never expires.
int64_t SecondsLeft(store::Time expires_at, store::Time now);
int64_t SecondsSince(store::Time then, store::Time now);

}  // namespace lull::protocol::memcache
