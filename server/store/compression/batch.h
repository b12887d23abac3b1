#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>

#include "common/bytes.h"
#include "common/mapping.h"
#include "server/store/codec/compressed.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/segment.h"

namespace lull::store {

// Copies of values, end to end, which are compressed in place. Nothing in it points into the store.
class Batch {
 public:
  // A version names one value of one key, so the key itself is not needed.
  struct Origin {
    uint64_t hash;
    Version version;
    Database database;
  };

  struct Record {
    Origin origin;
    uint32_t offset;
    uint32_t size;
    bool compressed = false;
  };

  static constexpr size_t kMaxRecordsOfARun =
      Segment::kRunSize / (sizeof(Item) + kShortestCompressed) + 1;

  static size_t BytesFor(size_t capacity) {
    return RoundUp(MaxRecords(capacity) * sizeof(Record) + capacity, PageSize());
  }
  static size_t MaxRecords(size_t capacity) { return std::max(capacity / 160, kMaxRecordsOfARun); }

  explicit Batch(size_t capacity) : capacity_(capacity), memory_(BytesFor(capacity)) {}

  std::span<Record> records() const { return {first_record(), count_}; }
  // Of all the records, until one is compressed.
  std::string_view bytes() const { return {first_byte(), size_}; }
  std::string_view ValueOf(const Record& record) const {
    return {first_byte() + record.offset, record.size};
  }

  bool Fits(size_t count, size_t bytes) const {
    return count_ + count <= MaxRecords(capacity_) && size_ + bytes <= capacity_;
  }
  void Add(const Origin& origin, std::string_view value) {
    new (first_record() + count_++)
        Record{origin, static_cast<uint32_t>(size_), static_cast<uint32_t>(value.size())};
    size_ = CopyBytes(value, first_byte() + size_) - first_byte();
  }
  void Overwrite(Record& record, Compressed value) const {
    CopyBytes(value.stored(), first_byte() + record.offset);
    record.size = static_cast<uint32_t>(value.stored().size());
    record.compressed = true;
  }
  void Clear() { count_ = size_ = 0; }

 private:
  Record* first_record() const { return reinterpret_cast<Record*>(memory_.region().data()); }
  char* first_byte() const {
    return reinterpret_cast<char*>(first_record() + MaxRecords(capacity_));
  }

  const size_t capacity_;
  const Mapping memory_;
  size_t count_ = 0;
  size_t size_ = 0;
};

}  // namespace lull::store
