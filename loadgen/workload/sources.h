#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "loadgen/workload/request.h"
#include "loadgen/workload/samplers.h"
#include "loadgen/workload/trace_reader.h"
#include "loadgen/workload/workload.h"

namespace lull::loadgen {

// Decides what one thread asks for. The workload's seed and `stream` fix the sequence.
class Source {
 public:
  virtual ~Source() = default;

  // Fills in the kind, the items and the TTL. Returns false when there is nothing more to ask.
  virtual bool Next(Request& request) = 0;

  // If the workload sets on a miss, turns an answered read into a write of the keys that it
  // missed. Returns whether there is anything to write.
  bool Refill(Request& request);

  // Whether a run with this workload could have written the value that a read found.
  bool IsIntact(const Request::Item& item) const;

 protected:
  Source(const Workload& workload, uint32_t stream);

  // A size of 0 draws one from the workload. A value from a file keeps its own size.
  void GiveValue(Request::Item& item, size_t size = 0);

  Workload workload_;

 private:
  Random value_random_;  // apart, so that misses do not change which keys are asked for
};

class RandomSource final : public Source {
 public:
  RandomSource(const Workload& workload, uint32_t stream);

  bool Next(Request& request) override;

 private:
  Random random_;
  const KeySampler key_sampler_;
};

// Writes each of the workload's keys once, the most popular last, so that those stay if not all
// fit. A request ends early rather than carry over `max_bytes` of values, unless it has only one.
class PrefillSource final : public Source {
 public:
  explicit PrefillSource(const Workload& workload, size_t max_bytes = SIZE_MAX)
      : Source(workload, 0), max_bytes_(max_bytes), left_(workload.keys) {}

  bool Next(Request& request) override;

 private:
  const size_t max_bytes_;
  uint64_t left_;
};

// Reads one key, again and again.
class ProbeSource final : public Source {
 public:
  explicit ProbeSource(std::string key) : Source({}, 0), key_(std::move(key)) {}

  bool Next(Request& request) override;

 private:
  const std::string key_;
};

// Throws as TraceReader does.
class TraceSource final : public Source {
 public:
  TraceSource(const Workload& workload, const std::string& path, TraceFormat format)
      : Source(workload, 0), reader_(path, format) {}

  bool Next(Request& request) override;

 private:
  TraceReader reader_;
};

}  // namespace lull::loadgen
