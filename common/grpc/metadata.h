#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

// The formats of gRPC's header values.

namespace lull::wire {

// A trailer that comes with each of Lull's errors. It speaks of the call's requests that were not
// answered in full.
inline constexpr std::string_view kEffectTrailer = "lull-effect";
inline constexpr std::string_view kNoEffect = "none";
inline constexpr std::string_view kUnknownEffect = "unknown";

bool IsGrpcContentType(std::string_view value);

// Reads grpc-timeout: a number and a unit. The standard allows only up to 8 digits, but
// connect-node sends more, and fractions. Anything over a year is cut to a year.
std::optional<std::chrono::nanoseconds> ParseTimeout(std::string_view value);
// It rounds up, to at least a millisecond.
std::string FormatTimeout(std::chrono::nanoseconds timeout);

// For grpc-message. What is not a valid escape decodes as itself.
std::string PercentEncode(std::string_view message);
std::string PercentDecode(std::string_view encoded);

}  // namespace lull::wire
