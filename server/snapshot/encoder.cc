#include "server/snapshot/encoder.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <utility>

#include "server/snapshot/elements.h"

namespace lull::snapshot {
namespace {

// These keep a piece to about a millisecond of a worker's time.
constexpr size_t kBlockSize = 256 * 1024;
constexpr size_t kBucketsPerBlock = 1024;

constexpr size_t kBlockFraming = sizeof(BlockHeader) + sizeof(BlockType) + sizeof(U64);
constexpr size_t kEndBlockSize = kBlockFraming + sizeof(End);

// For a collection that keeps changing. Each try can leave most of it in the file, to no use.
constexpr int kMaxTriesByRank = 3;
constexpr std::chrono::seconds kWaitForRoom{1};

uint8_t MarksOf(const store::Entry& entry) {
  return (entry.marks().stale ? ItemHeader::kStale : 0) |
         (entry.ToCopy().leased_until ? ItemHeader::kOnceLeased : 0) |
         (entry.value().compressed() ? ItemHeader::kCompressed : 0) |
         static_cast<uint8_t>(entry.type()) << ItemHeader::kTypeShift;
}

uint32_t FlagsOf(const store::Entry& entry) {
  if (entry.type() == store::Type::kString) return entry.flags();
  const size_t bytes = entry.footprint() + store::Collection(entry).node_bytes();
  return std::min<size_t>(bytes / ItemHeader::kFootprintUnit + 1, UINT32_MAX);
}

std::string OpenBlock(BlockType type) {
  std::string block;
  AppendRaw(BlockHeader{}, block);
  AppendRaw(type, block);
  return block;
}

// Appends a record of about a block's worth of elements at most, and moves `rank` past them.
void AppendElements(ItemHeader header, std::string_view key, const store::Collection& collection,
                    size_t& rank, std::string& block) {
  const size_t start = block.size();
  block.append(sizeof header, '\0').append(key);
  const size_t elements_start = block.size();
  collection.Walk(rank, /*backwards=*/false, [&](const store::Element& element) {
    AppendElement(collection.type(), element, block);
    ++rank;
    return block.size() - elements_start < kBlockSize;
  });
  header.value_size = block.size() - elements_start;
  if (rank < collection.size()) header.marks |= ItemHeader::kUnfinished;
  std::memcpy(&block[start], &header, sizeof header);
}

// Of all the blocks of a collection that has them to itself.
size_t MaxSizeInBlocks(std::string_view key, const store::Collection& collection) {
  const size_t elements = MaxSavedSize(collection);
  const size_t framing = kBlockFraming + sizeof(ItemHeader) + key.size();
  return elements + (elements / kBlockSize + 1) * framing;
}

}  // namespace

void Encoder::Continue(const store::View& view, Sink& sink) {
  if (!std::exchange(begun_, true)) {
    std::string preamble(kMagic);
    AppendRaw(U32(kFormatVersion), preamble);
    sink.Add(std::move(preamble));
    const auto unix_ms = static_cast<uint64_t>(store::ToUnixTime(started_at_).count());
    AddBlock(BlockType::kStart, Start{static_cast<uint8_t>(origin_), unix_ms}, sink);
  }
  if (deferred_.empty()) {
    AddItems(view, sink);
  } else if (ContinueDeferred(view, deferred_.back(), sink)) {
    deferred_.pop_back();
    waits_until_.reset();
  }
  if (deferred_.empty() && std::exchange(database_is_scanned_, false)) ++database_;
  if (finished()) AddEnd(view, sink);
}

void Encoder::AddItems(const store::View& view, Sink& sink) {
  const uint64_t items_before = items_;
  std::string block = OpenBlock(BlockType::kItems);
  const auto takes_more = [&] { return block.size() < kBlockSize && deferred_.empty(); };
  const auto add = [&](const store::Entry& scanned) {
    // A scan can see what an open group has written, which a lookup does not.
    const store::Lookup lookup =
        origin_ == Origin::kShutdown ? store::Lookup{scanned} : FindAgain(view, scanned.key());
    if (lookup.contended) deferred_.push_back({std::string(scanned.key())});
    if (lookup.entry) AddItem(*lookup.entry, block, sink);
    return takes_more();
  };
  std::optional<store::Cursor> next;
  for (size_t bucket = 0; bucket < kBucketsPerBlock && !database_is_scanned_ && takes_more();
       ++bucket) {
    next = view.ScanBucket(static_cast<store::Database>(database_), cursor_, add,
                           store::Sight::kCollections);
    if (!next) break;
    cursor_ = *next;
    database_is_scanned_ = cursor_ == 0;
  }
  // A piece that was cut short counts too, or steady removals would slow it to a crawl.
  contended_tries_ = next ? 0 : contended_tries_ + 1;
  if (items_ > items_before) CloseBlock(std::move(block), sink);
}

void Encoder::AddItem(const store::Entry& entry, std::string& block, Sink& sink) {
  if (entry.type() == store::Type::kString) {
    AddDictionaryOf(entry.value(), sink);
    AppendRaw(HeaderOf(entry), block);
    block.append(entry.key()).append(entry.value().stored());
  } else if (const store::Collection collection(entry); MaxSavedSize(collection) <= kBlockSize) {
    size_t rank = 0;
    AppendElements(HeaderOf(entry), entry.key(), collection, rank, block);
  } else {
    return deferred_.push_back({std::string(entry.key())});
  }
  ++items_;
}

// It goes ahead of the open block, in which no number can have two meanings: a number is not used
// again within a read section.
void Encoder::AddDictionaryOf(const store::Value& value, Sink& sink) {
  const store::Dictionary* const dictionary = value.dictionary();
  if (dictionary == nullptr) return;
  const store::DictionaryNumber number = store::Compressed(value.stored()).dictionary();
  if (std::exchange(saved_dictionaries_[number], dictionary->serial()) == dictionary->serial())
    return;
  std::string block = OpenBlock(BlockType::kDictionary);
  AppendRaw(U8(number), block);
  CloseBlock(std::move(block.append(dictionary->content())), sink);
}

bool Encoder::ContinueDeferred(const store::View& view, Deferred& saved, Sink& sink) {
  const auto [entry, contended] = FindAgain(view, saved.key);
  contended_tries_ = contended ? contended_tries_ + 1 : 0;
  if (contended) return false;
  if (saved.rank > 0 && (!entry || entry->version() != saved.header.version)) Abandon(saved, sink);
  if (!entry) return true;
  if (entry->type() == store::Type::kString) {
    std::string block = OpenBlock(BlockType::kItems);
    AddItem(*entry, block, sink);
    CloseBlock(std::move(block), sink);
    return true;
  }
  return saved.rank == 0 ? BeginCollection(view, *entry, saved, sink)
                         : AddPart(store::Collection(*entry), saved, sink);
}

bool Encoder::BeginCollection(const store::View& view, const store::Entry& entry, Deferred& saved,
                              Sink& sink) {
  const store::Collection collection(entry);
  saved.header = HeaderOf(entry);
  if (saved.failed_tries == 0) return AddPart(collection, saved, sink);

  const size_t bytes = MaxSizeInBlocks(saved.key, collection);
  // The end block may follow in the same piece, and must not make the sink grow.
  if (sink.TryReserve(bytes + kEndBlockSize)) {
    while (!AddPart(collection, saved, sink)) {
    }
    return true;
  }
  if (!waits_until_) waits_until_ = view.now() + kWaitForRoom;
  if (view.now() < *waits_until_) return false;
  waits_until_.reset();
  if (saved.failed_tries < kMaxTriesByRank) return AddPart(collection, saved, sink);
  obstacle_ = {saved.key, bytes};
  return false;
}

// True if it was the last.
bool Encoder::AddPart(const store::Collection& collection, Deferred& saved, Sink& sink) {
  std::string block = OpenBlock(BlockType::kItems);
  AppendElements(saved.header, saved.key, collection, saved.rank, block);
  CloseBlock(std::move(block), sink);
  if (saved.rank < collection.size()) return false;
  ++items_;
  return true;
}

void Encoder::Abandon(Deferred& saved, Sink& sink) {
  saved.header.marks |= ItemHeader::kAbandoned;
  std::string block = OpenBlock(BlockType::kItems);
  AppendRaw(saved.header, block);
  CloseBlock(std::move(block) + saved.key, sink);
  saved.rank = 0;
  ++saved.failed_tries;
}

store::Lookup Encoder::FindAgain(const store::View& view, std::string_view key) const {
  const auto database = static_cast<store::Database>(database_);
  return view.Find(store_.MakeKey(database, key).Seeing(store::Sight::kCollections).Peeking());
}

void Encoder::AddEnd(const store::View& view, Sink& sink) {
  // One that has run meanwhile is still to run on what was saved before it.
  const store::PendingFlush flush =
      flush_at_start_.time <= view.now() ? flush_at_start_ : store_.stats().pending_flush;
  // The last piece can hold items that were written after the view had read the clock.
  const store::Version ceiling = std::max(view.VersionCeiling(), highest_version_ + 1);
  AddBlock(BlockType::kEnd, End{items_, ceiling, TimeUntil(flush.time), flush.database}, sink);
}

// It takes note of the version, for the end block.
ItemHeader Encoder::HeaderOf(const store::Entry& entry) {
  highest_version_ = std::max(highest_version_, entry.version());
  return {.database = static_cast<store::Database>(database_),
          .heat = static_cast<uint8_t>(entry.heat()),
          .marks = MarksOf(entry),
          .key_size = static_cast<uint16_t>(entry.key().size()),
          .value_size = static_cast<uint32_t>(entry.value().stored().size()),
          .flags = FlagsOf(entry),
          .version = entry.version(),
          .ttl_ms = TimeUntil(entry.expires_at())};
}

uint64_t Encoder::TimeUntil(store::Time time) const {
  return time == store::kNever ? 0 : std::max<int64_t>((time - started_at_).count(), 1);
}

template <class Body>
void Encoder::AddBlock(BlockType type, const Body& body, Sink& sink) {
  std::string block = OpenBlock(type);
  AppendRaw(body, block);
  CloseBlock(std::move(block), sink);
}

void Encoder::CloseBlock(std::string block, Sink& sink) {
  const std::string_view body = std::string_view{block}.substr(sizeof(BlockHeader));
  const auto size = static_cast<uint32_t>(body.size());
  const BlockHeader header{size, ~size};
  std::memcpy(block.data(), &header, sizeof header);
  checksum_ = ChecksumOf(body, checksum_);
  AppendRaw(U64(checksum_), block);
  sink.Add(std::move(block));
}

}  // namespace lull::snapshot
