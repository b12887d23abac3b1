#include "loadgen/measures/tally.h"

namespace lull::loadgen {

void Tally::Side::Merge(const Side& other) {
  operations += other.operations;
  latency.Merge(other.latency);
}

void Tally::Record(const Request& request, Clock::time_point origin, const Source& source) {
  if (request.failure) {
    if (errors++ == 0) first_error = request.failure->message;
    if (request.failure->timed_out) ++timeouts;
    timeline.Add(request.ended - origin, {.errors = 1});
    return;
  }
  const bool is_read = request.kind == Request::Kind::kRead;
  const Clock::duration latency = request.ended - request.due;
  Side& side = is_read ? reads : writes;
  side.operations += request.items.size();
  side.latency.Record(latency);
  timeline.Add(request.ended - origin, {.requests = 1,
                                        .operations = request.items.size(),
                                        .total_latency = latency,
                                        .max_latency = latency});
  if (!is_read) return;
  for (const Request::Item& item : request.items) {
    if (!item.found) continue;
    ++hits;
    if (!source.IsIntact(item) && wrong_values++ == 0) first_wrong_key = item.key;
  }
}

void Tally::Merge(const Tally& other) {
  reads.Merge(other.reads);
  writes.Merge(other.writes);
  hits += other.hits;
  unsent += other.unsent;
  lateness.Merge(other.lateness);
  timeline.Merge(other.timeline);
  MergeFaults(other);
}

void Tally::MergeFaults(const Tally& other) {
  if (errors == 0) first_error = other.first_error;
  errors += other.errors;
  timeouts += other.timeouts;
  reconnects += other.reconnects;
  if (wrong_values == 0) first_wrong_key = other.first_wrong_key;
  wrong_values += other.wrong_values;
}

Tally::Side Tally::Both() const {
  Side both = reads;
  both.Merge(writes);
  return both;
}

}  // namespace lull::loadgen
