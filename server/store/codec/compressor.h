#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "common/mapping.h"
#include "server/store/codec/compressed.h"

struct ZSTD_CCtx_s;
struct ZSTD_CDict_s;

namespace lull::store {

// A dictionary with the tables for compressing, which only the compressing thread needs. It has a
// copy of the content, so it does not depend on the life of a Dictionary.
class CompressionDictionary {
 public:
  // For a content of up to `capacity` bytes.
  static size_t BytesFor(size_t capacity);

  // The content comes from Train().
  CompressionDictionary(std::string_view content, size_t capacity, DictionaryNumber number);

  DictionaryNumber number() const { return number_; }
  std::string_view content() const { return content_; }

 private:
  friend class Compressor;

  Mapping memory_;
  std::string_view content_;
  const ZSTD_CDict_s* tables_;
  DictionaryNumber number_;
};

// Compresses values one at a time, in a fixed amount of memory.
class Compressor {
 public:
  struct Limits {
    size_t value_size;  // up to kLongestCompressed
    size_t dictionary_size;
  };

  static size_t BytesFor(Limits limits);
  // A quick guess from a few dozen bytes, which rules out what is random, encrypted or compressed.
  static bool MayShrink(std::string_view value);

  explicit Compressor(Limits limits);

  // Nothing if it would not save enough to be worth decompressing. The result lasts until the next
  // call. `dictionary` may be null.
  std::optional<Compressed> Compress(std::string_view value,
                                     const CompressionDictionary* dictionary);
  // Whether a dictionary is likely to make values shrink that do not alone. They lie end to end.
  bool AreAlike(std::string_view values, size_t mean_size);

 private:
  const Mapping memory_;  // the context, then the output
  ZSTD_CCtx_s* const context_;
  char* const output_;
};

}  // namespace lull::store
