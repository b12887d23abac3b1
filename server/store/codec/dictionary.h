#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/mapping.h"
#include "server/store/codec/compressed.h"

struct ZSTD_DDict_s;

namespace lull::store {

// A zstd dictionary, ready to decompress with. It lies at the start of a region that also holds its
// content and tables, and never changes.
class Dictionary {
 public:
  static constexpr size_t kMaxSize = size_t{64} * 1024;

  static size_t BytesFor(size_t content_size);
  // Null if the content is no dictionary. `place` has BytesFor() it, and is aligned to 8.
  static const Dictionary* Create(Region place, std::string_view content, uint64_t serial);

  // Unlike its number, this is not used again.
  uint64_t serial() const { return serial_; }
  std::string_view content() const { return content_; }
  const ZSTD_DDict_s* tables() const { return tables_; }

 private:
  Dictionary(uint64_t serial, std::string_view content, const ZSTD_DDict_s* tables)
      : serial_(serial), content_(content), tables_(tables) {}

  const uint64_t serial_;
  const std::string_view content_;
  const ZSTD_DDict_s* const tables_;
};

// Leads from a number to its dictionary. An entry is set before any item names it, and stays as it
// is for a grace period after the last has left. That of kNoDictionary is null.
using DictionaryTable = std::array<std::atomic<const Dictionary*>, kDictionaryNumbers>;

}  // namespace lull::store
