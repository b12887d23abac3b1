#pragma once

#include <cstdint>
#include <string_view>

#include "server/store/item/key.h"

namespace lull::store {

// What may make a client's copy of an item differ from the store.
enum class Change : uint8_t {
  kKey,        // it was written, deleted or given another expiry
  kAbsence,    // a write found no item, and its client takes any old value for gone
  kDeparture,  // it expired or was evicted
  kPrefix,     // a removal by prefix has ended, after a kKey for each item that it found
  kFlush,
};

class ChangeListener {
 public:
  // On the writer thread, perhaps before readers can see the change.
  virtual void OnChange(Database database, Change change, std::string_view key_or_prefix) = 0;

 protected:
  ~ChangeListener() = default;
};

}  // namespace lull::store
