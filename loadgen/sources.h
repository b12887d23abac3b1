#pragma once

#include <cstdint>
#include <random>

#include "loadgen/options.h"
#include "loadgen/request.h"

namespace lull::loadgen {

// Decides what one thread asks for.
class Source {
 public:
  virtual ~Source() = default;

  // Fills in the kind and the items. Returns false when there is nothing more to ask.
  virtual bool Next(Request& request) = 0;
};

// Reads and writes uniformly chosen keys. The workload's seed and `stream` fix the sequence.
class RandomSource final : public Source {
 public:
  RandomSource(const Workload& workload, uint32_t stream, uint64_t requests);

  bool Next(Request& request) override;

 private:
  const Workload workload_;
  uint64_t requests_left_;
  std::mt19937_64 random_;
  std::uniform_int_distribution<uint64_t> key_index_;
  std::bernoulli_distribution is_read_;
};

// Writes each of the workload's keys once.
class PrefillSource final : public Source {
 public:
  explicit PrefillSource(const Workload& workload) : workload_(workload) {}

  bool Next(Request& request) override;

 private:
  const Workload workload_;
  uint64_t next_index_ = 0;
};

}  // namespace lull::loadgen
