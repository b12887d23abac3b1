#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace lull {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;
inline constexpr size_t kGiB = 1024 * kMiB;
inline constexpr size_t kTiB = 1024 * kGiB;

// Reads a number of bytes with an optional unit, in any letter case. Every unit is binary, as in
// memcached: "512m", "512 MB", "512Mi", "512MiB" and "0.5GiB" are one size. A fraction needs a unit
// above bytes, and rounds down. Returns nullopt for anything else, and on overflow.
std::optional<size_t> ParseSize(std::string_view text);

// Reads a number with a unit, such as "250ms", "10s", "1.5m", "2h" or "7d". Only zero may go
// without one. Rounds up, so that a short time never becomes zero, which often means "never".
// Returns nullopt for anything else, and on overflow.
std::optional<std::chrono::milliseconds> ParseDuration(std::string_view text);

// Writes a size for people, in its largest unit and with up to two decimals: "512MiB", "1.5GiB".
std::string FormatSize(size_t bytes);

// Write a value in the largest unit that divides it, so that it parses back unchanged: "1536MiB".
std::string FormatExactSize(size_t bytes);
std::string FormatDuration(std::chrono::milliseconds duration);

}  // namespace lull
