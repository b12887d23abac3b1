#include "server/store/view.h"

#include <utility>

namespace lull::store {

[[gnu::flatten]] Lookup View::Find(const Key& key) const {
  Lookup lookup;
  lookup.contended = !TryProbe(key, lookup.entry);
  if (lookup.contended) lookup.entry.reset();
  NoteUse(key, lookup.entry);
  return lookup;
}

std::optional<Observation> View::Observe(const Key& key) const {
  const ChangeStamps::Number removals = published_.removals.Checkpoint();
  const auto [entry, contended] = Find(key.Peeking());
  if (contended) return std::nullopt;
  return Observation{entry ? entry->version() : 0, entry ? entry->expires_at() : kNever, removals};
}

Cursor View::Gather(Database database, Cursor cursor, Sight sight, Stretch& stretch) const {
  constexpr unsigned kShift = 64 - kCursorBits;
  stretch.clear();
  const auto consider = [&](const Item& item) {
    const Cursor place = published_.hasher(database, item.key()).hash >> kShift;
    const std::optional<Entry> entry = Entry::Of(&item, now_, sight, state_.decompressor);
    if (entry && place >= cursor) stretch.push_back({place, *entry});
  };
  const Cursor last =
      published_.indexes[database].ForEachNear(cursor << kShift, consider) >> kShift;
  const auto beyond = [last](const Placed& found) { return found.place > last; };
  stretch.erase(std::remove_if(stretch.begin(), stretch.end(), beyond), stretch.end());

  // A key that was deleted and set again during the search can turn up twice.
  const auto order = [](const Placed& found) { return std::pair(found.place, found.entry.key()); };
  std::ranges::sort(stretch, {}, order);
  stretch.erase(std::ranges::unique(stretch, {}, order).begin(), stretch.end());
  return After(last);
}

}  // namespace lull::store
