#pragma once

#include <cstdint>
#include <optional>

#include "server/store/codec/compressed.h"
#include "server/store/compression/recoder.h"
#include "server/store/eviction/contents.h"
#include "server/store/item/clock.h"
#include "server/store/item/key.h"

namespace lull::store {

// Walks the index, decompresses the items of one dictionary and marks them as pending. Without it,
// a few long-lived items could keep each old dictionary for ever. For the writer alone.
class Evacuator {
 public:
  Evacuator(Contents& contents, Recoder& recoder) : contents_(contents), recoder_(recoder) {}

  bool busy() const { return dictionary_.has_value(); }
  void Begin(DictionaryNumber dictionary);
  void Stop() { dictionary_.reset(); }
  // Does one short slice, while it is busy(). False if upkeep has to make room first.
  bool Continue(Time now);
  // After a walk that had to pass items over, another would do no better at once.
  Time rests_until() const { return rests_until_; }

 private:
  Contents& contents_;
  Recoder& recoder_;
  std::optional<DictionaryNumber> dictionary_;
  Database database_ = 0;
  uint64_t next_hash_ = 0;
  Time rests_until_ = Time::min();
};

}  // namespace lull::store
