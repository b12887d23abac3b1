#include "server/store/memory/dictionaries.h"

#include <utility>

namespace lull::store {
namespace {

void AddTo(Dictionaries::Tally& sum, const Dictionaries::Tally& part, int sign) {
  sum.items += sign * static_cast<int64_t>(part.items);
  sum.original_bytes += sign * static_cast<int64_t>(part.original_bytes);
  sum.stored_bytes += sign * static_cast<int64_t>(part.stored_bytes);
}

}  // namespace

Dictionaries::~Dictionaries() {
  for (DictionaryNumber number = 0; number < kDictionaryNumbers; ++number) {
    if (present_[number]) Retire(number);
  }
}

std::optional<DictionaryNumber> Dictionaries::FreeNumber() const {
  const rcu::GracePeriods::Epoch safe = memory_.grace_periods().safe_epoch();
  for (DictionaryNumber number = kNoDictionary + 1; number < kDictionaryNumbers; ++number) {
    if (!present_[number] && slots_[number].retired_in <= safe) return number;
  }
  return std::nullopt;
}

bool Dictionaries::Add(DictionaryNumber number, std::string_view content) {
  const Region region = memory_.AllocateMapping(BytesFor(content.size()));
  const Dictionary* const dictionary = Dictionary::Create(region, content, ++last_serial_);
  if (dictionary == nullptr) {
    memory_.Retire(region);
    return false;
  }
  table_[number].store(dictionary, std::memory_order_release);
  slots_[number].region = region;
  present_[number] = pinned_[number] = true;
  bytes_ += region.size();
  return true;
}

void Dictionaries::Pin(const Set& numbers) {
  some_may_be_unused_ |= std::exchange(pinned_, numbers) != numbers;
}

std::optional<DictionaryNumber> Dictionaries::LeastUsed() const {
  std::optional<DictionaryNumber> least;
  for (DictionaryNumber number = 0; number < kDictionaryNumbers; ++number) {
    if (!present_[number] || pinned_[number]) continue;
    if (!least || slots_[number].items < slots_[*least].items) least = number;
  }
  return least;
}

void Dictionaries::Count(const Item& item, int change) {
  const Compressed value(item.value());
  const Tally one{1, value.original_size(), value.stored().size()};
  AddTo(tally_, one, change);
  AddTo(tally_by_database_[item.database()], one, change);
  Slot& slot = slots_[value.dictionary()];
  slot.items += change;
  slot.items_by_database[item.database()] += change;
  some_may_be_unused_ |= slot.items == 0;
}

void Dictionaries::Flush(Database database) {
  if (tally_by_database_[database].items == 0) return;
  AddTo(tally_, std::exchange(tally_by_database_[database], {}), -1);
  for (Slot& slot : slots_) slot.items -= std::exchange(slot.items_by_database[database], 0);
  some_may_be_unused_ = true;
}

bool Dictionaries::RetireUnused() {
  if (!std::exchange(some_may_be_unused_, false)) return false;
  const size_t before = bytes_;
  for (DictionaryNumber number = 0; number < kDictionaryNumbers; ++number) {
    if (present_[number] && !pinned_[number] && slots_[number].items == 0) Retire(number);
  }
  return bytes_ < before;
}

// Its entry in the table stays, for the readers that still hold one of its items.
void Dictionaries::Retire(DictionaryNumber number) {
  Slot& slot = slots_[number];
  memory_.Retire(slot.region);
  slot.retired_in = memory_.grace_periods().epoch();
  bytes_ -= slot.region.size();
  present_[number] = false;
}

}  // namespace lull::store
