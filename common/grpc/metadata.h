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

// For grpc-timeout. It rounds up, to at least a unit.
std::string FormatTimeout(std::chrono::nanoseconds timeout);

// For grpc-message. What is not a valid escape decodes as itself.
std::string PercentDecode(std::string_view encoded);

}  // namespace lull::wire
