#include "lull/result.h"

#include <array>

#include "common/printable.h"

namespace lull {
inline namespace client_v1 {

std::string_view ToString(ErrorCode code) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"CANCELLED", "UNKNOWN", "INVALID_ARGUMENT", "DEADLINE_EXCEEDED", "NOT_FOUND",
       "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
       "ABORTED", "OUT_OF_RANGE", "UNIMPLEMENTED", "INTERNAL", "UNAVAILABLE", "DATA_LOSS",
       "UNAUTHENTICATED"});
  const size_t index = static_cast<size_t>(code) - 1;
  return index < kNames.size() ? kNames[index] : "UNKNOWN";
}

std::string ToString(const Error& error) {
  constexpr size_t kMaxMessageBytes = 1024;
  std::string text(ToString(error.code));
  text += ": " + Printable(error.message, kMaxMessageBytes);
  if (error.maybe_applied) text += " (the write may have taken effect)";
  return text;
}

}  // namespace client_v1
}  // namespace lull
