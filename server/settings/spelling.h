#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace lull {

// The form in which names are compared: lower case, with dashes for underscores.
std::string CanonicalName(std::string_view name);

// The one of `names` that is a slip or two of the fingers away from `typed`, if any.
std::optional<std::string_view> NearMiss(std::string_view typed,
                                         std::span<const std::string_view> names);

// A near miss, or else a name that contains `typed` or is part of it, as "port" is of "grpc-port".
std::optional<std::string_view> BestGuess(std::string_view typed,
                                          std::span<const std::string_view> names);

}  // namespace lull
