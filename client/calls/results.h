#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "lull/replies.h"

// Reads a PipelineResponse where it lies. Generated classes would make three objects of each
// result, and take a third of the client's time.
namespace lull {
inline namespace client_v1 {

// A lull.v1.Result. Each of its kinds is a few numbers, and at most one run of bytes.
struct ResultFields {
  // Spelled out, since GCC would clear the whole with an instruction that is slow to start.
  ResultFields() {
#pragma GCC unroll 11
    for (uint64_t& number : numbers) number = 0;
  }

  int kind = 0;                      // a v1::Result::KindCase
  std::array<uint64_t, 11> numbers;  // by field
  std::string_view bytes;            // field 2
};

struct PipelineResults {
  // False if the message is malformed, or has over `most` results.
  [[nodiscard]] bool Parse(std::string_view message, size_t most);

  std::vector<ResultFields> results;
  bool partial = false;
};

// For a result of the kind that goes with `Reply`, which is Error or that of a single-key call.
template <typename Reply>
Reply DecodeResult(const ResultFields& result);

template <>
GetReply DecodeResult(const ResultFields& result);
template <>
SetReply DecodeResult(const ResultFields& result);
template <>
DeleteReply DecodeResult(const ResultFields& result);
template <>
TouchReply DecodeResult(const ResultFields& result);
template <>
IncrementReply DecodeResult(const ResultFields& result);
template <>
InvalidateReply DecodeResult(const ResultFields& result);
template <>
ReleaseLeaseReply DecodeResult(const ResultFields& result);
template <>
Error DecodeResult(const ResultFields& result);

}  // namespace client_v1
}  // namespace lull
