#pragma once

#include <nghttp2/nghttp2.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/check.h"

// New in nghttp2 1.67. Weak, since the library can be upgraded under a program built before that.
// NOLINTNEXTLINE(readability-redundant-declaration)
extern "C" [[gnu::weak]] void nghttp2_option_set_glitch_rate_limit(nghttp2_option* option,
                                                                   uint64_t burst, uint64_t rate);

// What both ends need to run gRPC on nghttp2.
namespace lull::wire {

inline constexpr size_t kFrameHeaderSize = 9;

inline std::string_view ToView(const uint8_t* bytes, size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

// nghttp2 only reads them.
inline uint8_t* ToBytes(std::string_view text) {
  return reinterpret_cast<uint8_t*>(const_cast<char*>(text.data()));
}

inline bool EndsStream(const nghttp2_frame& frame) {
  return (frame.hd.type == NGHTTP2_HEADERS || frame.hd.type == NGHTTP2_DATA) &&
         (frame.hd.flags & NGHTTP2_FLAG_END_STREAM) != 0;
}

inline nghttp2_option* NewGrpcOptions() {
  nghttp2_option* option = nullptr;
  Check(nghttp2_option_new(&option) == 0, "there is memory for nghttp2's options");
  // gRPC lets metadata begin and end with blanks.
  nghttp2_option_set_no_rfc9113_leading_and_trailing_ws_validation(option, 1);
  // One kind of "glitch" is the data that was on its way when its call was refused or cancelled.
  if (nghttp2_option_set_glitch_rate_limit != nullptr) {
    nghttp2_option_set_glitch_rate_limit(option, 1'000'000, 1'000'000);
  }
  return option;
}

}  // namespace lull::wire
