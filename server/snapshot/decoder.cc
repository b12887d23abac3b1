#include "server/snapshot/decoder.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <optional>
#include <string>
#include <system_error>
#include <tuple>
#include <vector>

#include "server/snapshot/elements.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"

namespace lull::snapshot {
namespace {

// The longest field and value that any server takes, after a block's worth of others.
constexpr uint32_t kMaxBlockSize = uint32_t{2049} << 20;
// A Record is larger than the smallest item in a file, so a block's are not all kept at once.
constexpr size_t kMaxRecordsAtOnce = 4096;
// Leaves versions and times centuries of room to go on in.
constexpr uint64_t kMaxVersion = uint64_t{1} << 63;
constexpr uint64_t kMaxUnixMs = uint64_t{1} << 48;

// What all the records of one collection share.
auto IdentityOf(const ItemHeader& item) {
  return std::tuple(item.database.value(), item.heat.value(), item.type(), item.flags.value(),
                    item.version.value(), item.ttl_ms.value());
}

class Decoder {
 public:
  explicit Decoder(std::istream& file) : file_(file) {
    file_.clear();
    size_ = file_.seekg(0, std::ios::end).tellg();
    if (!file_.seekg(0)) throw std::system_error(errno, std::generic_category());
  }

  Summary Run(const std::function<void(const Stretch&)>& visit) {
    ReadPreamble();
    Require(ReadBlock() == BlockType::kStart, "it has no start");
    const auto start = Take<Start>();
    const auto origin = static_cast<Origin>(start.origin.value());
    Require(body_.empty() && (origin == Origin::kShutdown || origin == Origin::kCopy) &&
                start.unix_ms < kMaxUnixMs,
            "its start is malformed");

    BlockType type = ReadBlock();
    for (; type == BlockType::kItems || IsDictionary(type); type = ReadBlock()) {
      if (IsDictionary(type)) {
        TakeDictionary();
        continue;
      }
      do {
        TakeRecords();
        visit({start, records_, static_cast<double>(offset_) / static_cast<double>(size_)});
      } while (!body_.empty());
    }

    Require(type == BlockType::kEnd, "a block is of no known type");
    Require(!unfinished_, "a collection has no end");
    auto end = Take<End>();
    // Some servers wrote a ceiling below their last few items, which would then escape a flush.
    end.version_ceiling = std::max<uint64_t>(end.version_ceiling, highest_version_ + 1);
    Require(body_.empty() && end.items == items_ && end.flush_database < store::kDatabases &&
                highest_version_ < kMaxVersion && end.version_ceiling < kMaxVersion,
            "its end does not match its items");
    Require(offset_ == size_, "bytes follow its end");
    return {start, end};
  }

 private:
  void Require(bool holds, std::string_view fault) const {
    if (holds) return;
    throw Unusable("is damaged: " + std::string(fault) + ", at byte " + std::to_string(offset_));
  }

  // Valid until the next call.
  std::string_view Read(size_t size) {
    Require(size <= size_ - offset_, "it is cut short");
    if (buffer_.size() < size) {
      buffer_ = std::vector<char>();  // first, and so that the new one is not rounded up
      buffer_.resize(size);
    }
    file_.read(buffer_.data(), static_cast<std::streamsize>(size));
    if (file_.bad()) throw std::system_error(errno, std::generic_category());
    Require(file_.good(), "it is cut short");
    offset_ += size;
    return {buffer_.data(), size};
  }

  void ReadPreamble() {
    if (!kMagic.starts_with(Read(std::min(size_, kMagic.size())))) {
      throw Unusable("is damaged, or is not a Lull snapshot");
    }
    body_ = Read(sizeof(U32));
    format_ = Take<U32>();
    if (format_ > kFormatVersion) {
      throw Unusable("is from a newer release: its format is " + std::to_string(format_) +
                     ", and this release reads up to " + std::to_string(kFormatVersion));
    }
    Require(format_ > 0, "its format is 0");
    checksum_ = ChecksumSeedOf(format_);
  }

  BlockType ReadBlock() {
    body_ = Read(sizeof(BlockHeader));
    const auto header = Take<BlockHeader>();
    const uint32_t size = header.size;
    Require(header.size_inverted == ~size && size <= kMaxBlockSize, "a block's size is wrong");
    body_ = Read(size + sizeof(U64));
    const std::string_view checked = TakeBytes(size);
    checksum_ = ChecksumOf(checked, checksum_);
    Require(Take<U64>() == checksum_, "a checksum is wrong");
    body_ = checked;
    return Take<BlockType>();
  }

  bool IsDictionary(BlockType type) const { return format_ >= 3 && type == BlockType::kDictionary; }

  void TakeDictionary() {
    const store::DictionaryNumber number = Take<U8>();
    Require(number != store::kNoDictionary && number < store::kDictionaryNumbers &&
                body_.size() <= store::Dictionary::kMaxSize,
            "a dictionary is malformed");
    Mapping& memory = dictionary_memory_[number];
    memory.Refit(store::Dictionary::BytesFor(body_.size()));
    dictionaries_[number] = store::Dictionary::Create(memory.region(), body_, ++last_serial_);
    Require(dictionaries_[number] != nullptr, "a dictionary is malformed");
  }

  store::Value TakeValue(const ItemHeader& header) {
    const std::string_view stored = TakeBytes(header.value_size);
    if (!header.Has(ItemHeader::kCompressed)) return stored;
    const store::Compressed value(stored);
    Require(stored.size() > sizeof(store::Compressed::Prefix) &&
                value.original_size() >= std::max(stored.size(), store::kShortestCompressed) &&
                (value.dictionary() == store::kNoDictionary ||
                 dictionaries_[value.dictionary()] != nullptr),
            "a compressed value is malformed");
    return {value, decompressor_};
  }

  void TakeRecords() {
    records_.clear();
    while (!body_.empty() && records_.size() < kMaxRecordsAtOnce) {
      const auto header = Take<ItemHeader>();
      Require(header.database < store::kDatabases && header.heat <= store::Item::kMaxHeat &&
                  HasKnownMarks(header) && header.key_size <= store::kMaxKeySize &&
                  header.version != 0,
              "an item is malformed");
      const std::string_view key = TakeBytes(header.key_size);
      records_.push_back({header, key, TakeValue(header)});
      CheckSequence(records_.back());
      if (header.type() != store::Type::kString) CheckElements(records_.back());
      highest_version_ = std::max<uint64_t>(highest_version_, header.version);
      items_ += header.completes_item() ? 1 : 0;
    }
  }

  bool HasKnownMarks(const ItemHeader& header) const {
    if (header.type() == store::Type::kString) {
      return header.completes_item() && (format_ >= 3 || !header.Has(ItemHeader::kCompressed));
    }
    return format_ >= 2 && header.type() <= store::Type::kList &&
           !header.Has(ItemHeader::kStale | ItemHeader::kOnceLeased | ItemHeader::kCompressed) &&
           !(header.Has(ItemHeader::kUnfinished) && header.Has(ItemHeader::kAbandoned));
  }

  void CheckSequence(const Record& record) {
    const ItemHeader& header = record.header;
    Require(unfinished_
                ? IdentityOf(*unfinished_) == IdentityOf(header) && unfinished_key_ == record.key
                : !header.Has(ItemHeader::kAbandoned),
            "a collection's records do not match");
    unfinished_.reset();
    if (!header.Has(ItemHeader::kUnfinished)) return;
    unfinished_ = header;
    unfinished_key_ = record.key;
  }

  void CheckElements(const Record& record) const {
    bool sound = record.value.empty() == record.header.Has(ItemHeader::kAbandoned);
    for (std::string_view rest = record.value.stored(); sound && !rest.empty();) {
      sound = TakeElement(record.header.type(), rest).has_value();
    }
    Require(sound, "a collection's elements are malformed");
  }

  std::string_view TakeBytes(size_t size) {
    Require(size <= body_.size(), "a block is too short");
    const std::string_view bytes = body_.substr(0, size);
    body_.remove_prefix(size);
    return bytes;
  }

  template <class Part>
  Part Take() {
    Part part;
    std::memcpy(&part, TakeBytes(sizeof part).data(), sizeof part);
    return part;
  }

  std::istream& file_;
  size_t size_ = 0;
  size_t offset_ = 0;
  std::vector<char> buffer_;
  std::string_view body_;  // what is left of the last read
  std::vector<Record> records_;
  std::array<Mapping, store::kDictionaryNumbers> dictionary_memory_;
  store::DictionaryTable dictionaries_{};
  store::Decompressor decompressor_{dictionaries_};
  uint64_t last_serial_ = 0;
  uint32_t format_ = 0;
  std::optional<ItemHeader> unfinished_;  // the last record, if it is
  std::string unfinished_key_;
  uint64_t checksum_ = 0;
  uint64_t items_ = 0;
  uint64_t highest_version_ = 0;
};

}  // namespace

Summary Decode(std::istream& file, const std::function<void(const Stretch&)>& visit) {
  return Decoder(file).Run(visit);
}

}  // namespace lull::snapshot
