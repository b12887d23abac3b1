#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "tests/store/sample_values.h"

namespace lull::test {

// The numbers of each era have documents of another kind.
inline constexpr int64_t kEra = 10'000'000'000'000;
// So short that it shrinks to half only with a dictionary for its kind.
inline constexpr size_t kDocumentSize = 300;

// A value that follows from a number, and ends with it. It has no line break or single quote.
inline std::string DocumentFor(int64_t number) {
  static const store::SampleValues kValues;
  const std::string end = "#" + std::to_string(number);
  const auto json_or_log_line = static_cast<size_t>(2 * (number / kEra));
  return kValues.Make(json_or_log_line, "", number, kDocumentSize - end.size()) + end;
}

}  // namespace lull::test
