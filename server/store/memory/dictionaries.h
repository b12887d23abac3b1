#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/store/codec/dictionary.h"
#include "server/store/item/item.h"
#include "server/store/item/key.h"
#include "server/store/memory/memory.h"

namespace lull::store {

// Owns the published dictionaries, and counts the compressed items. A dictionary is retired once no
// item names it and it is not pinned. For the writer alone.
class Dictionaries {
 public:
  using Set = std::bitset<kDictionaryNumbers>;

  // Of compressed values.
  struct Tally {
    size_t items = 0;
    size_t original_bytes = 0;
    size_t stored_bytes = 0;
  };

  Dictionaries(DictionaryTable& table, Memory& memory) : table_(table), memory_(memory) {}
  ~Dictionaries();
  Dictionaries(const Dictionaries&) = delete;
  Dictionaries& operator=(const Dictionaries&) = delete;

  size_t count() const { return present_.count(); }
  size_t bytes() const { return bytes_; }
  const Tally& tally() const { return tally_; }

  size_t BytesFor(size_t content_size) const {
    return memory_.WholePages(Dictionary::BytesFor(content_size));
  }
  // One that no reader can still take for another dictionary's. It stays so until it is used.
  std::optional<DictionaryNumber> FreeNumber() const;
  // Publishes a dictionary, pinned, with BytesFor() it available. False if the content is none.
  bool Add(DictionaryNumber number, std::string_view content);
  // Keeps exactly these for items to come.
  void Pin(const Set& numbers);
  // One to free by decompressing its items: if they have become a burden, the one that saves least,
  // provided that this is next to nothing or the numbers are running out.
  std::optional<DictionaryNumber> OneToEvacuate() const;
  bool Has(DictionaryNumber number) const { return present_[number]; }

  // For a compressed item that comes, or with a `change` of -1, goes.
  void Count(const Item& item, int change);
  void Flush(Database database);
  // True if there were any.
  bool RetireUnused();

 private:
  struct Slot {
    Region region;
    rcu::GracePeriods::Epoch retired_in = 0;
    size_t worth = 0;  // the bytes that its items save, and one more for each
    std::array<size_t, kDatabases> worth_by_database{};
  };

  void Retire(DictionaryNumber number);

  DictionaryTable& table_;
  Memory& memory_;
  std::array<Slot, kDictionaryNumbers> slots_{};
  Set present_;
  Set pinned_;
  bool some_may_be_unused_ = false;
  uint64_t last_serial_ = 0;
  size_t bytes_ = 0;
  Tally tally_;
  std::array<Tally, kDatabases> tally_by_database_{};
};

}  // namespace lull::store
