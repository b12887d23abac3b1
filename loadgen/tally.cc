#include "loadgen/tally.h"

#include "loadgen/values.h"

namespace lull::loadgen {

void Tally::Record(const Request& request) {
  if (request.error) {
    if (errors++ == 0) first_error = *request.error;
    return;
  }
  const bool is_read = request.kind == Request::Kind::kRead;
  Side& side = is_read ? reads : writes;
  side.operations += request.items.size();
  side.latency.Record(request.ended - request.began);
  if (!is_read) return;
  for (const Request::Item& item : request.items) {
    if (!item.found) continue;
    ++hits;
    if (!IsValueOf(item.key, item.value) && wrong_values++ == 0) first_wrong_key = item.key;
  }
}

void Tally::Merge(const Tally& other) {
  reads.operations += other.reads.operations;
  reads.latency.Merge(other.reads.latency);
  writes.operations += other.writes.operations;
  writes.latency.Merge(other.writes.latency);
  hits += other.hits;
  if (errors == 0) first_error = other.first_error;
  errors += other.errors;
  if (wrong_values == 0) first_wrong_key = other.first_wrong_key;
  wrong_values += other.wrong_values;
}

}  // namespace lull::loadgen
