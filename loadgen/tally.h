#pragma once

#include <cstdint>
#include <string>

#include "loadgen/latency_histogram.h"
#include "loadgen/request.h"

namespace lull::loadgen {

// What became of some requests. Each thread keeps its own, and they are merged at the end.
struct Tally {
  // The requests of one kind that succeeded. An operation is one key.
  struct Side {
    uint64_t operations = 0;
    LatencyHistogram latency;  // one sample a request
  };

  // Counts a request that has ended, and checks the values that it read.
  void Record(const Request& request);
  void Merge(const Tally& other);

  Side reads;
  Side writes;
  uint64_t hits = 0;
  uint64_t errors = 0;  // failed requests, timeouts included
  uint64_t wrong_values = 0;
  std::string first_error;
  std::string first_wrong_key;
};

}  // namespace lull::loadgen
