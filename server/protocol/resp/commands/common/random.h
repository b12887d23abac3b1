#pragma once

#include <cstdint>
#include <random>

namespace lull::protocol::resp {

// From a generator that the calling thread has to itself. It is not for secrets.
inline uint64_t RandomBits() {
  thread_local std::mt19937_64 generator{std::random_device()()};
  return generator();
}

}  // namespace lull::protocol::resp
