#include "server/store/codec/decompressor.h"

#include <algorithm>

#include "common/check.h"
#include "server/store/codec/zstd.h"

namespace lull::store {
namespace {

// A prime, so that it does not fall in step with a client's batches.
constexpr unsigned kTimedOneIn = 17;

}  // namespace

size_t Decompressor::ContextBytes() { return RoundUp(ZSTD_estimateDCtxSize(), PageSize()); }

Decompressor::Decompressor(const DictionaryTable& dictionaries)
    : dictionaries_(dictionaries), memory_(ContextBytes() + kLongestCompressed) {}

void Decompressor::Decompress(Compressed value, char* out) {
  count_.store(count() + 1, std::memory_order_relaxed);
  if (count() % kTimedOneIn != 0) return Run(value, out);
  const auto start = std::chrono::steady_clock::now();
  Run(value, out);
  time_.store(time() + kTimedOneIn * (std::chrono::steady_clock::now() - start),
              std::memory_order_relaxed);
}

std::string_view Decompressor::DecompressToScratch(Compressed value) {
  char* const scratch = reinterpret_cast<char*>(memory_.region().data() + ContextBytes());
  Decompress(value, scratch);
  return {scratch, value.original_size()};
}

void Decompressor::Run(Compressed value, char* out) {
  if (context_ == nullptr) [[unlikely]] {
    context_ = ZSTD_initStaticDCtx(memory_.region().data(), ContextBytes());
    Check(context_ != nullptr &&
              ZSTD_DCtx_setParameter(context_, ZSTD_d_format, ZSTD_f_zstd1_magicless) == 0,
          "zstd works in the memory that it asks for");
  }
  const Dictionary* const dictionary = DictionaryOf(value);
  const size_t size = value.original_size();
  const std::string_view frame = value.frame();
  if (ZSTD_decompress_usingDDict(context_, out, size, frame.data(), frame.size(),
                                 dictionary != nullptr ? dictionary->tables() : nullptr) != size) {
    std::fill_n(out, size, '\0');
  }
}

}  // namespace lull::store
