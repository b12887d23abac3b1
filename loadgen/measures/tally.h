#pragma once

#include <cstdint>
#include <string>

#include "loadgen/measures/latency_histogram.h"
#include "loadgen/measures/timeline.h"
#include "loadgen/workload/request.h"
#include "loadgen/workload/sources.h"

namespace lull::loadgen {

// What became of some requests. Each thread keeps its own, and they are merged at the end.
struct Tally {
  // The requests of one kind that succeeded. An operation is one key.
  struct Side {
    void Merge(const Side& other);

    uint64_t operations = 0;
    LatencyHistogram latency;  // one sample a request
  };

  // Counts a request that has ended, and has its source check the values that it read. The
  // timeline starts at `origin`.
  void Record(const Request& request, Clock::time_point origin, const Source& source);
  void Merge(const Tally& other);
  // Takes only what went wrong.
  void MergeFaults(const Tally& other);

  Side Both() const;
  uint64_t operations() const { return reads.operations + writes.operations; }

  Side reads;
  Side writes;  // deletes too
  uint64_t hits = 0;
  uint64_t errors = 0;  // failed requests, timeouts included
  uint64_t timeouts = 0;
  uint64_t unsent = 0;  // due in an open loop, but still waiting for room when it ended
  uint64_t reconnects = 0;
  uint64_t wrong_values = 0;
  std::string first_error;
  std::string first_wrong_key;
  LatencyHistogram lateness;  // of open-loop requests that had room: the generator's own delay
  Timeline timeline;
};

}  // namespace lull::loadgen
