#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/mapping.h"
#include "server/store/codec/compressed.h"
#include "server/store/codec/dictionary.h"

struct ZSTD_DCtx_s;

namespace lull::store {

// One thread's means to read compressed values. It takes no lock, allocates nothing and writes only
// to its own memory, none of which is resident before the first use.
class Decompressor {
 public:
  // What becomes resident, apart from the scratch space.
  static size_t ContextBytes();

  explicit Decompressor(const DictionaryTable& dictionaries);

  const Dictionary* DictionaryOf(Compressed value) const {
    return dictionaries_[value.dictionary()].load(std::memory_order_acquire);
  }

  // Fills original_size() bytes. A frame that is not sound, which only a forged snapshot can bring,
  // reads as zeros.
  void Decompress(Compressed value, char* out);
  // The result lasts until the next call of this.
  std::string_view DecompressToScratch(Compressed value);

  // Any thread may call these two. The time is estimated from a sample.
  uint64_t count() const { return count_.load(std::memory_order_relaxed); }
  std::chrono::nanoseconds time() const { return time_.load(std::memory_order_relaxed); }

 private:
  void Run(Compressed value, char* out);

  const DictionaryTable& dictionaries_;
  const Mapping memory_;  // the context, then the scratch space
  ZSTD_DCtx_s* context_ = nullptr;
  std::atomic<uint64_t> count_ = 0;
  std::atomic<std::chrono::nanoseconds> time_{};
};

}  // namespace lull::store
