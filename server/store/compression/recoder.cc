#include "server/store/compression/recoder.h"

#include <optional>

#include "server/store/item/entry.h"

namespace lull::store {

bool Recoder::MayDecompress(Time now) const {
  const Memory& memory = contents_.memory();
  return memory.unused_bytes() >= upkeep_.Headroom() &&
         !upkeep_.WouldBeginToEvict(now, memory.reserve());
}

Item* Recoder::Find(KeyId key) const {
  return contents_.index(key.database).FindIf(key.partial_hash(), [&](const Item& item) {
    return KeyId::Of(contents_.KeyOf(item)) == key;
  });
}

Item* Recoder::Find(const Batch::Origin& origin) const {
  // A snapshot might give two keys one version.
  return contents_.index(origin.database).FindIf(origin.hash, [&](const Item& item) {
    return item.version() == origin.version && contents_.KeyOf(item).hash == origin.hash;
  });
}

bool Recoder::Compress(Item& item, Compressed value, Time now) {
  const std::optional<Entry> entry = Entry::Of(&item, now, Sight::kValues, decompressor_);
  if (!entry || item.marked()) return true;
  Draft draft = entry->AsStored();
  draft.head = value.stored();
  draft.compressed = true;
  const size_t size = Item::SizeFor(item.key().size(), draft);
  if (size >= item.size()) return true;
  const Lane lane{contents_.log().SegmentOf(item).queue, Lane::Way::kCompressed};
  if (!HasRoom(lane, size)) return false;
  contents_.Recode(contents_.KeyOf(item), item, draft, lane);
  ++compressions_;
  return true;
}

Item* Recoder::Decompress(Item& item, Time now) {
  const std::optional<Entry> entry = Entry::Of(&item, now, Sight::kValues, decompressor_);
  if (!entry) return nullptr;
  Draft draft = entry->ToCopy();
  const Compressed value(draft.head);
  draft.head = {};
  draft.gap = value.original_size();
  draft.compressed = false;
  const size_t size = Item::SizeFor(item.key().size(), draft);
  const Lane lane{contents_.log().SegmentOf(item).queue};
  if (!HasRoom(lane, size)) return nullptr;
  if (contents_.IsKept(item) && !upkeep_.Fits(size, Ceiling::kNewData)) return nullptr;
  draft.head = decompressor_.DecompressToScratch(value);
  draft.gap = 0;
  return &contents_.Recode(contents_.KeyOf(item), item, draft, lane);
}

bool Recoder::HasRoom(Lane lane, size_t item_size) const {
  const Log& log = contents_.log();
  Memory& memory = contents_.memory();
  return log.Fits(lane, item_size) ||
         memory.TryReclaim(memory.reserve() + log.AppendCost(item_size));
}

}  // namespace lull::store
