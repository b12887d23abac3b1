#pragma once

#include <cstdint>
#include <string>

#include "server/snapshot/format.h"

namespace lull::snapshot {

template <class Part>
std::string Raw(const Part& part) {
  return {reinterpret_cast<const char*>(&part), sizeof part};
}

// A member or a value, as it lies in an element.
inline std::string RawText(const std::string& text) { return Raw(U32(text.size())) + text; }

// Of version 1, in the first database.
inline std::string RawRecord(store::Type type, uint8_t marks, const std::string& key,
                             const std::string& value) {
  const uint8_t all_marks = static_cast<uint8_t>(type) << ItemHeader::kTypeShift | marks;
  return Raw(ItemHeader{0, 0, all_marks, key.size(), value.size(), 0, 1, 0}) + key + value;
}

// A snapshot that is put together block by block, as no encoder would.
class HandMadeFile {
 public:
  explicit HandMadeFile(uint32_t format = kFormatVersion)
      : bytes_(std::string(kMagic) + Raw(U32(format))), checksum_(ChecksumSeedOf(format)) {
    AddBlock(BlockType::kStart, Raw(Start{1, 0}));
  }

  const std::string& bytes() const { return bytes_; }

  void AddHeader(uint32_t size) { bytes_ += Raw(BlockHeader{size, ~size}); }

  void AddBlock(BlockType type, const std::string& contents) {
    const std::string body = Raw(type) + contents;
    AddHeader(body.size());
    checksum_ = ChecksumOf(body, checksum_);
    bytes_ += body + Raw(U64(checksum_));
  }

  // Its ceiling is version 2.
  void AddEnd(uint64_t items) { AddBlock(BlockType::kEnd, Raw(End{items, 2, 0, 0})); }

 private:
  std::string bytes_;
  uint64_t checksum_;
};

}  // namespace lull::snapshot
