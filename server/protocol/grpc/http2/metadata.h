#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

// The formats of gRPC's header values.

namespace lull::protocol::grpc {

bool IsGrpcContentType(std::string_view value);

// Reads grpc-timeout: a number and a unit. The standard allows only up to 8 digits, but
// connect-node sends more, and fractions. Anything over a year is cut to a year.
std::optional<std::chrono::nanoseconds> ParseTimeout(std::string_view value);

// Writes grpc-message.
std::string PercentEncode(std::string_view message);

}  // namespace lull::protocol::grpc
