#include "server/store/item/cold_copy.h"

#include <cstddef>
#include <cstdint>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "common/bytes.h"

namespace lull::store {

char* CopyToColdMemory(std::string_view bytes, char* out) {
#ifdef __SSE2__
  constexpr size_t kLongCopy = 64 * 1024;
  constexpr size_t kLine = 64;
  if (bytes.size() >= kLongCopy) {
    const size_t lead = -reinterpret_cast<uintptr_t>(out) % kLine;
    out = CopyBytes(bytes.substr(0, lead), out);
    for (bytes.remove_prefix(lead); bytes.size() >= kLine;
         bytes.remove_prefix(kLine), out += kLine) {
#pragma GCC unroll 4
      for (size_t at = 0; at < kLine; at += sizeof(__m128i)) {
        _mm_stream_si128(reinterpret_cast<__m128i*>(out + at),
                         _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes.data() + at)));
      }
    }
    // The release that publishes the item does not order these stores.
    _mm_sfence();
  }
#endif
  return CopyBytes(bytes, out);
}

}  // namespace lull::store
