#include "server/store/index/census.h"

#include <algorithm>

namespace lull::store {
namespace {

constexpr size_t kPrefetchDistance = 24;

// A part may be off its share by one in so many. Less would take a larger directory. More would
// leave many tables of one width, which all split at once.
constexpr size_t kTolerance = 16;

}  // namespace

Census::Census(std::span<const Extent> sources, const KeyHasher& hasher)
    : begin_(sources.front().begin), end_(sources.back().end) {
  for (const Extent& source : sources) size_ = source.table->List(&items_[size_]) - items_.data();
  for (size_t i = 0; i < size_; ++i) {
    const auto* const ahead =
        reinterpret_cast<const char*>(items_[std::min(i + kPrefetchDistance, size_ - 1)]);
    // The key often runs on into the next line.
    __builtin_prefetch(ahead);
    __builtin_prefetch(ahead + 32);
    const uint64_t hash = hasher(items_[i]->database(), items_[i]->key()).hash;
    spots_[i] = static_cast<uint32_t>(SpotOf(hash));
    tags_[i] = static_cast<uint16_t>(hash);
  }
  std::fill(spots_.begin() + size_, spots_.end(), UINT32_MAX);
}

// Each cut is the roundest that will do, so that the directory can stay as shallow as possible.
bool Census::Divide(std::span<Extent> parts, Spot grain) const {
  bool even = true;
  Spot begin = begin_;
  size_t placed = 0;
  for (size_t i = 0; i + 1 < parts.size(); ++i) {
    const size_t share = (size_ - placed) / (parts.size() - i);
    const auto error = [share](size_t size) {
      return std::max(size, share) - std::min(size, share);
    };
    Extent best{.table = {}, .begin = begin, .end = begin};
    for (Spot low = begin, high = end_; error(best.size) > share / kTolerance;) {
      if (high - low <= grain) break;
      const Spot cut = RoundestOf(low + 1, high - 1);
      const size_t size = CountBelow(cut) - placed;
      if (error(size) <= error(best.size)) best = {{}, begin, cut, size};
      (size < share ? low : high) = cut;
    }
    even = even && error(best.size) <= share / kTolerance;
    parts[i] = best;
    begin = best.end;
    placed += best.size;
  }
  parts.back() = {{}, begin, end_, size_ - placed};
  return even;
}

void Census::Fill(std::span<const Extent> parts) const {
  for (const Extent& part : parts) {
    const Extent copy = part;  // which no store to the table can alias
    Table::Builder builder(*copy.table.get());
    for (size_t i = 0, size = size_; i < size; ++i) {
      // The items are nearly in order, so this is well predicted.
      if (spots_[i] - copy.begin >= copy.end - copy.begin) continue;
      builder.Add({copy.table.HomeOf(spots_[i]), tags_[i]}, *items_[i]);
    }
  }
}

// It runs over the padding too, since a loop of fixed length is vectorized.
size_t Census::CountBelow(Spot spot) const {
  const auto limit = static_cast<uint32_t>(spot);
  uint32_t count = 0;
  for (const uint32_t other : spots_) count += other < limit ? 1 : 0;
  return count;
}

}  // namespace lull::store
