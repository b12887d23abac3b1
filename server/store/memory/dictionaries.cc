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

std::optional<DictionaryNumber> Dictionaries::OneToEvacuate() const {
  const bool running_out = count() > kDictionaryNumbers * 3 / 4;
  if ((bytes_ <= memory_.limit() / 64 && !running_out) || (present_ & ~pinned_).none()) {
    return std::nullopt;
  }
  DictionaryNumber least = kNoDictionary;
  for (DictionaryNumber number = 0; number < kDictionaryNumbers; ++number) {
    if (!present_[number] || pinned_[number]) continue;
    if (least == kNoDictionary || slots_[number].worth < slots_[least].worth) least = number;
  }
  const bool is_worthless = slots_[least].worth < slots_[least].region.size();
  return is_worthless || running_out ? std::optional(least) : std::nullopt;
}

void Dictionaries::Count(const Item& item, int change) {
  const Compressed value(item.value());
  const Tally one{1, value.original_size(), value.stored().size()};
  AddTo(tally_, one, change);
  AddTo(tally_by_database_[item.database()], one, change);
  Slot& slot = slots_[value.dictionary()];
  const int64_t worth = change * static_cast<int64_t>(one.original_bytes - one.stored_bytes + 1);
  slot.worth += worth;
  slot.worth_by_database[item.database()] += worth;
  some_may_be_unused_ |= slot.worth == 0;
}

void Dictionaries::Flush(Database database) {
  if (tally_by_database_[database].items == 0) return;
  AddTo(tally_, std::exchange(tally_by_database_[database], {}), -1);
  for (Slot& slot : slots_) slot.worth -= std::exchange(slot.worth_by_database[database], 0);
  some_may_be_unused_ = true;
}

bool Dictionaries::RetireUnused() {
  if (!std::exchange(some_may_be_unused_, false)) return false;
  const size_t before = bytes_;
  for (DictionaryNumber number = 0; number < kDictionaryNumbers; ++number) {
    if (present_[number] && !pinned_[number] && slots_[number].worth == 0) Retire(number);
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
