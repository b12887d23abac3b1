#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "tests/stress/history.h"

namespace lull::test {

// A client of one protocol. Any reply that is no outcome at all is thrown as an exception.
class Speaker {
 public:
  using Keys = std::array<std::string, 2>;

  virtual ~Speaker() = default;

  virtual std::span<const Operation::Kind> kinds() const = 0;
  // Returns the outcome. A compare-and-set comes straight after the get that it goes by.
  virtual Pair Perform(const Operation& operation, const Keys& keys) = 0;
};

std::unique_ptr<Speaker> SpeakGrpc(const std::string& address);
std::unique_ptr<Speaker> SpeakRedis(uint16_t port);
std::unique_ptr<Speaker> SpeakScripts(uint16_t port);
std::unique_ptr<Speaker> SpeakMemcached(uint16_t port);
// These hold a pair as two members of one collection, which is named after the first.
std::unique_ptr<Speaker> SpeakHashes(uint16_t port);
std::unique_ptr<Speaker> SpeakSortedSets(uint16_t port);

}  // namespace lull::test
