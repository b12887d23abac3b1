#include "server/store/codec/compressor.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <utility>

#include "common/bytes.h"
#include "common/check.h"
#include "server/store/codec/zstd.h"

namespace lull::store {
namespace {

// A context's memory grows with the size of a block.
constexpr int kBlockSize = 16 * 1024;

// A quarter, which rules out random bytes in base64.
size_t LargestWorthKeeping(size_t size) { return size - std::max<size_t>(size / 4, 12); }

// Those of level 3, with tables no larger than the dictionary calls for. Lazy matching would save
// 7% more, in nearly four times as long.
ZSTD_compressionParameters ParametersFor(size_t dictionary_size) {
  const unsigned dictionary_log = std::bit_width(dictionary_size - 1);
  return {.windowLog = std::bit_width(kLongestCompressed - 1),
          .chainLog = dictionary_log - 2,
          .hashLog = dictionary_log - 1,
          .searchLog = 1,
          .minMatch = 5,
          .targetLength = 0,
          .strategy = ZSTD_dfast};
}

template <class Set>
void Configure(size_t dictionary_size, Set set) {
  const ZSTD_compressionParameters parameters = ParametersFor(dictionary_size);
  const std::array<std::pair<ZSTD_cParameter, unsigned>, 10> settings = {{
      {ZSTD_c_windowLog, parameters.windowLog},
      {ZSTD_c_chainLog, parameters.chainLog},
      {ZSTD_c_hashLog, parameters.hashLog},
      {ZSTD_c_searchLog, parameters.searchLog},
      {ZSTD_c_minMatch, parameters.minMatch},
      {ZSTD_c_strategy, parameters.strategy},
      {ZSTD_c_maxBlockSize, kBlockSize},
      {ZSTD_c_format, ZSTD_f_zstd1_magicless},
      {ZSTD_c_contentSizeFlag, 0},
      {ZSTD_c_dictIDFlag, 0},
  }};
  for (const auto& [name, value] : settings) {
    Check(ZSTD_isError(set(name, static_cast<int>(value))) == 0, "zstd takes its parameters");
  }
}

size_t ContextSize(size_t dictionary_size) {
  const std::unique_ptr<ZSTD_CCtx_params, decltype(&ZSTD_freeCCtxParams)> parameters(
      ZSTD_createCCtxParams(), ZSTD_freeCCtxParams);
  Configure(dictionary_size, [&](ZSTD_cParameter name, int value) {
    return ZSTD_CCtxParams_setParameter(parameters.get(), name, value);
  });
  return ZSTD_estimateCCtxSize_usingCCtxParams(parameters.get());
}

// zstd wants some room beyond what it writes.
size_t OutputSize(size_t value_size) { return LargestWorthKeeping(value_size) + 32; }

size_t CompressionTablesSize(size_t capacity) {
  return ZSTD_estimateCDictSize_advanced(capacity, ParametersFor(capacity), ZSTD_dlm_byRef);
}

}  // namespace

size_t CompressionDictionary::BytesFor(size_t capacity) {
  return RoundUp(CompressionTablesSize(capacity) + capacity, PageSize());
}

CompressionDictionary::CompressionDictionary(std::string_view content, size_t capacity,
                                             DictionaryNumber number)
    : memory_(BytesFor(capacity)), number_(number) {
  const size_t tables_size = CompressionTablesSize(capacity);
  char* const copy = reinterpret_cast<char*>(memory_.region().data() + tables_size);
  content_ = {copy, CopyBytes(content, copy)};
  tables_ = ZSTD_initStaticCDict(memory_.region().data(), tables_size, copy, content.size(),
                                 ZSTD_dlm_byRef, ZSTD_dct_fullDict, ParametersFor(capacity));
  Check(tables_ != nullptr, "zstd takes the dictionaries that it trains");
}

size_t Compressor::BytesFor(Limits limits) {
  return RoundUp(ContextSize(limits.dictionary_size) + OutputSize(limits.value_size), PageSize());
}

// Of 64 random bytes about 57 differ, and of text or serialized objects seldom over 40.
bool Compressor::MayShrink(std::string_view value) {
  constexpr size_t kPlaces = 4;
  constexpr size_t kBytesAtEach = 16;
  if (value.size() < kPlaces * kBytesAtEach) return true;
  std::array<bool, 256> seen{};
  size_t distinct = 0;
  for (size_t place = 0; place < kPlaces; ++place) {
    for (const char byte : value.substr(value.size() / kPlaces * place, kBytesAtEach)) {
      distinct += std::exchange(seen[static_cast<uint8_t>(byte)], true) ? 0 : 1;
    }
  }
  return distinct <= 48;
}

Compressor::Compressor(Limits limits)
    : memory_(BytesFor(limits)),
      context_(ZSTD_initStaticCCtx(memory_.region().data(), ContextSize(limits.dictionary_size))),
      output_(
          reinterpret_cast<char*>(memory_.region().last(OutputSize(limits.value_size)).data())) {
  Check(context_ != nullptr, "zstd works in the memory that it asks for");
  Configure(limits.dictionary_size, [this](ZSTD_cParameter name, int value) {
    return ZSTD_CCtx_setParameter(context_, name, value);
  });
}

std::optional<Compressed> Compressor::Compress(std::string_view value,
                                               const CompressionDictionary* dictionary) {
  const Compressed::Prefix prefix = Compressed::PrefixFor(
      value.size(), dictionary != nullptr ? dictionary->number() : kNoDictionary);
  char* const frame = CopyBytes({prefix.data(), prefix.size()}, output_);
  // A frame that did not fit leaves the context in the middle of it.
  ZSTD_CCtx_reset(context_, ZSTD_reset_session_only);
  ZSTD_CCtx_refCDict(context_, dictionary != nullptr ? dictionary->tables_ : nullptr);
  const size_t size = ZSTD_compress2(context_, frame, OutputSize(value.size()) - prefix.size(),
                                     value.data(), value.size());
  if (ZSTD_isError(size) != 0 || prefix.size() + size > LargestWorthKeeping(value.size())) {
    return std::nullopt;
  }
  return Compressed({output_, prefix.size() + size});
}

// Together they shrink about as each would with a dictionary, but for each one's framing.
bool Compressor::AreAlike(std::string_view values, size_t mean_size) {
  constexpr size_t kFraming = 10;
  const std::optional<Compressed> together = Compress(values, nullptr);
  return together && mean_size * together->stored().size() / values.size() + kFraming <=
                         LargestWorthKeeping(mean_size);
}

}  // namespace lull::store
