#include "loadgen/sources.h"

#include <algorithm>

#include "loadgen/values.h"

namespace lull::loadgen {

RandomSource::RandomSource(const Workload& workload, uint32_t stream, uint64_t requests)
    : workload_(workload),
      requests_left_(requests),
      key_index_(0, workload.keys - 1),
      is_read_(workload.read_share) {
  std::seed_seq seeds{static_cast<uint32_t>(workload.seed),
                      static_cast<uint32_t>(workload.seed >> 32), stream};
  random_.seed(seeds);
}

bool RandomSource::Next(Request& request) {
  if (requests_left_ == 0) return false;
  --requests_left_;
  const bool is_read = is_read_(random_);
  request.kind = is_read ? Request::Kind::kRead : Request::Kind::kWrite;
  request.items.resize(workload_.keys_per_request);
  for (Request::Item& item : request.items) {
    MakeKey(key_index_(random_), item.key);
    if (!is_read) MakeValue(item.key, workload_.value_size, random_(), item.value);
  }
  return true;
}

bool PrefillSource::Next(Request& request) {
  request.kind = Request::Kind::kWrite;
  request.items.resize(std::min(workload_.keys_per_request, workload_.keys - next_index_));
  for (Request::Item& item : request.items) {
    MakeKey(next_index_, item.key);
    MakeValue(item.key, workload_.value_size, workload_.seed + next_index_, item.value);
    ++next_index_;
  }
  return !request.items.empty();
}

}  // namespace lull::loadgen
