#include "loadgen/workload/sources.h"

#include <algorithm>

#include "loadgen/workload/values.h"

namespace lull::loadgen {

Source::Source(const Workload& workload, uint32_t stream)
    : workload_(workload), value_random_(MakeRandom(workload.seed, ~stream)) {}

bool Source::Refill(Request& request) {
  if (!workload_.set_on_miss || request.kind != Request::Kind::kRead || request.failure) {
    return false;
  }
  if (std::ranges::all_of(request.items, &Request::Item::found)) return false;
  std::erase_if(request.items, [](const Request::Item& item) { return item.found; });
  request.kind = Request::Kind::kWrite;
  for (Request::Item& item : request.items) GiveValue(item, item.fill_size);
  return true;
}

bool Source::IsIntact(const Request::Item& item) const {
  if (workload_.value_file) return workload_.value_file->IsValueOf(item.key, item.value);
  return IsValueOf(item.key, item.value);
}

void Source::GiveValue(Request::Item& item, size_t size) {
  if (workload_.value_file) {
    item.value = workload_.value_file->ValueOf(item.key);
    return;
  }
  if (size == 0) size = DrawSize(workload_.value_sizes, value_random_);
  MakeValue(item.key, std::max(size, kMinValueSize), value_random_(), item.value);
}

RandomSource::RandomSource(const Workload& workload, uint32_t stream)
    : Source(workload, stream),
      random_(MakeRandom(workload.seed, stream)),
      key_sampler_(workload.keys, workload.popularity) {}

bool RandomSource::Next(Request& request) {
  const bool is_read = std::bernoulli_distribution(workload_.read_share)(random_);
  request.kind = is_read ? Request::Kind::kRead : Request::Kind::kWrite;
  request.ttl = workload_.ttl;
  request.items.resize(workload_.keys_per_request);
  for (Request::Item& item : request.items) {
    MakeKey(key_sampler_(random_), workload_.key_size, item.key);
    if (!is_read) GiveValue(item);
  }
  return true;
}

bool PrefillSource::Next(Request& request) {
  request.kind = Request::Kind::kWrite;
  request.ttl = workload_.ttl;
  request.items.resize(std::min(workload_.keys_per_request, left_));
  size_t count = 0;
  size_t bytes = 0;
  for (Request::Item& item : request.items) {
    MakeKey(left_ - 1, workload_.key_size, item.key);
    GiveValue(item);
    bytes += item.value.size();
    if (count > 0 && bytes > max_bytes_) break;
    ++count;
    --left_;
  }
  request.items.resize(count);
  return count > 0;
}

bool ProbeSource::Next(Request& request) {
  request.kind = Request::Kind::kRead;
  request.items.resize(1);
  request.items.front().key = key_;
  return true;
}

bool TraceSource::Next(Request& request) {
  const std::optional<TraceRow> row = reader_.Next();
  if (!row) return false;
  if (reader_.has_only_keys()) workload_.set_on_miss = true;  // or nothing would ever be written
  request.kind = row->kind;
  request.ttl = row->ttl.count() > 0 ? row->ttl : workload_.ttl;
  request.items.resize(1);
  Request::Item& item = request.items.front();
  item.key = row->key;
  item.fill_size = row->value_size;
  if (row->kind == Request::Kind::kWrite) GiveValue(item, row->value_size);
  return true;
}

}  // namespace lull::loadgen
