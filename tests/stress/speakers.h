#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "tests/stress/history.h"

namespace lull::test {

// A client of one protocol. Any reply that is no outcome at all is thrown as an exception.
class Speaker {
 public:
  struct Keys : std::array<std::string, 2> {
    bool hold_documents = false;  // in place of bare numbers, so they cannot be incremented
  };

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

// Gives the memory that a key takes, or 0 if it is absent.
using Footprints = std::function<size_t(const std::string& key)>;
Footprints AskForFootprints(uint16_t redis_port);

}  // namespace lull::test
