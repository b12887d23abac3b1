#pragma once

#include <boost/endian/arithmetic.hpp>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "server/store/item/type.h"

// The layout of a snapshot file. docs/snapshots.md specifies it.
//
//   kMagic | format version (4) | block of Start | block of items or dictionary... | block of End
//   block:     BlockHeader | body | checksum (8)
//   record:    ItemHeader | key | value
//
// A string is one record. A collection is one or more in a row, whose values hold its elements.
// A compressed string is as the store has it, and names the last dictionary that had its number.
//
// Every file that a release has written must stay readable. So a change here needs a new version,
// with the decoder still taking this one.

namespace lull::snapshot {

using U8 = boost::endian::little_uint8_t;
using U16 = boost::endian::little_uint16_t;
using U32 = boost::endian::little_uint32_t;
using U64 = boost::endian::little_uint64_t;

inline constexpr std::string_view kMagic = "LULLSNAP";
inline constexpr uint32_t kFormatVersion = 3;

enum class Origin : uint8_t {
  kShutdown = 1,  // nothing has changed since
  kCopy = 2,      // the server went on
};

enum class BlockType : uint8_t { kStart = 1, kItems = 2, kEnd = 3, kDictionary = 4 };

struct BlockHeader {
  U32 size;           // of the body, whose first byte is a BlockType
  U32 size_inverted;  // so that a damaged size is never acted on
};

struct Start {
  U8 origin;
  U64 unix_ms;  // times to live count from here
};

struct ItemHeader {
  // The bits of marks.
  static constexpr uint8_t kStale = 1;
  static constexpr uint8_t kOnceLeased = 2;  // its version has been given out as a token
  // From format 2 on, and only for a collection.
  static constexpr uint8_t kUnfinished = 4;  // the next record has more of it
  static constexpr uint8_t kAbandoned = 8;   // its records up to this one are void
  static constexpr unsigned kTypeShift = 4;
  // From format 3 on, and only for a string.
  static constexpr uint8_t kCompressed = 128;

  static constexpr size_t kFootprintUnit = 16;

  bool Has(uint8_t mark) const { return (marks & mark) != 0; }
  store::Type type() const {
    return static_cast<store::Type>((marks & ~kCompressed) >> kTypeShift);
  }
  // Whether an item is whole with this record.
  bool completes_item() const { return !Has(kUnfinished | kAbandoned); }

  U8 database;
  U8 heat;
  U8 marks;
  U16 key_size;
  U32 value_size;
  U32 flags;  // for a collection, the memory that it took, in kFootprintUnit
  U64 version;
  U64 ttl_ms;  // 0 for none
};

struct End {
  U64 items;
  U64 version_ceiling;  // above every version that the server had used
  U64 flush_in_ms;      // of a flush that was put off, or 0
  U8 flush_database;
};

static_assert(sizeof(BlockHeader) == 8 && sizeof(Start) == 9 && sizeof(ItemHeader) == 29 &&
              sizeof(End) == 25);

template <class Part>
void AppendRaw(const Part& part, std::string& out) {
  out.append(reinterpret_cast<const char*>(&part), sizeof part);
}

// It covers the format's number, so that a damaged one cannot pass for another.
constexpr uint64_t ChecksumSeedOf(uint32_t format) { return format >= 3 ? format : 0; }
// Each depends on the one before, or on the seed, so blocks cannot go missing or change places.
uint64_t ChecksumOf(std::string_view body, uint64_t previous);

}  // namespace lull::snapshot
