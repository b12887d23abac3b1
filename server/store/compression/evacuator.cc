#include "server/store/compression/evacuator.h"

#include <boost/container/small_vector.hpp>
#include <chrono>

namespace lull::store {
namespace {

// In bytes to decompress, of which a look at a bucket's items is worth a few hundred.
constexpr size_t kWorkPerSlice = size_t{32} * 1024;
constexpr size_t kWorkOfABucket = 256;
constexpr std::chrono::seconds kRest{10};

}  // namespace

void Evacuator::Begin(DictionaryNumber dictionary) {
  dictionary_ = dictionary;
  database_ = 0;
  next_hash_ = 0;
}

bool Evacuator::Continue(Time now) {
  for (size_t work = 0; work < kWorkPerSlice && busy(); work += kWorkOfABucket) {
    if (!recoder_.MayDecompress(now)) return work > 0;
    boost::container::small_vector<Item*, 32> found;
    const auto match = [&](Item& item) {
      if (item.compressed() && Compressed(item.value()).dictionary() == dictionary_) {
        found.push_back(&item);
      }
    };
    next_hash_ = contents_.index(database_).ForEachNear(next_hash_, match) + 1;
    for (Item* const item : found) {
      if (const Item* const successor = recoder_.Decompress(*item, now)) {
        contents_.log().MarkPending(*successor);
        work += successor->size();
      } else {
        rests_until_ = now + kRest;
      }
    }
    if (next_hash_ == 0 && ++database_ == kDatabases) Stop();
    const Dictionaries& dictionaries = contents_.dictionaries();
    if (busy() && dictionary_ != kNoDictionary && !dictionaries.Has(*dictionary_)) Stop();
  }
  return true;
}

}  // namespace lull::store
