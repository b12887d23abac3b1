#include "server/snapshot/encoder.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace lull::snapshot {
namespace {

// These keep a piece to about a millisecond of a worker's time.
constexpr size_t kBlockSize = 256 * 1024;
constexpr size_t kBucketsPerBlock = 1024;

template <class Part>
void Append(const Part& part, std::string& out) {
  out.append(reinterpret_cast<const char*>(&part), sizeof part);
}

uint8_t MarksOf(const store::Entry& entry) {
  return (entry.marks().stale ? ItemHeader::kStale : 0) |
         (entry.ToCopy().leased_until ? ItemHeader::kOnceLeased : 0);
}

// Returns where the block starts.
size_t OpenBlock(BlockType type, std::string& out) {
  const size_t start = out.size();
  Append(BlockHeader{}, out);
  Append(type, out);
  return start;
}

}  // namespace

void Encoder::Continue(const store::View& view, std::string& out) {
  if (!std::exchange(begun_, true)) {
    out += kMagic;
    Append(U32(kFormatVersion), out);
    const auto unix_ms = static_cast<uint64_t>(store::ToUnixTime(started_at_).count());
    AddBlock(BlockType::kStart, Start{static_cast<uint8_t>(origin_), unix_ms}, out);
  }
  AddItems(view, out);
  if (cursor_ == 0) ++database_;
  if (!finished()) return;

  // One that has run meanwhile is still to run on what was saved before it.
  const store::PendingFlush flush =
      flush_at_start_.time <= view.now() ? flush_at_start_ : store_.stats().pending_flush;
  // The last piece can hold items that were written after the view had read the clock.
  const store::Version ceiling = std::max(view.VersionCeiling(), highest_version_ + 1);
  AddBlock(BlockType::kEnd, End{items_, ceiling, TimeUntil(flush.time), flush.database}, out);
}

void Encoder::AddItems(const store::View& view, std::string& out) {
  const auto database = static_cast<store::Database>(database_);
  const uint64_t items_before = items_;
  const size_t start = OpenBlock(BlockType::kItems, out);
  cursor_ = view.Scan(database, cursor_, kBucketsPerBlock, [&](const store::Entry& entry) {
    Append(ItemHeader{.database = database,
                      .heat = static_cast<uint8_t>(entry.heat()),
                      .marks = MarksOf(entry),
                      .key_size = static_cast<uint16_t>(entry.key().size()),
                      .value_size = static_cast<uint32_t>(entry.value().size()),
                      .flags = entry.flags(),
                      .version = entry.version(),
                      .ttl_ms = TimeUntil(entry.expires_at())},
           out);
    out.append(entry.key()).append(entry.value());
    ++items_;
    highest_version_ = std::max(highest_version_, entry.version());
    return out.size() - start < kBlockSize;
  });
  items_ == items_before ? out.resize(start) : CloseBlock(start, out);
}

uint64_t Encoder::TimeUntil(store::Time time) const {
  return time == store::kNever ? 0 : std::max<int64_t>((time - started_at_).count(), 1);
}

template <class Body>
void Encoder::AddBlock(BlockType type, const Body& body, std::string& out) {
  const size_t start = OpenBlock(type, out);
  Append(body, out);
  CloseBlock(start, out);
}

void Encoder::CloseBlock(size_t start, std::string& out) {
  const std::string_view body(out.begin() + static_cast<ptrdiff_t>(start + sizeof(BlockHeader)),
                              out.end());
  const auto size = static_cast<uint32_t>(body.size());
  const BlockHeader header{size, ~size};
  std::memcpy(&out[start], &header, sizeof header);
  checksum_ = ChecksumOf(body, checksum_);
  Append(U64(checksum_), out);
}

}  // namespace lull::snapshot
