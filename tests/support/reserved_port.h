#pragma once

#include <cstdint>
#include <string>

#include "tests/support/descriptors.h"

namespace lull::test {

// A loopback port that refuses connections and is given to no other test. A server that asks for it
// by number may still listen on it, so it suits tests of a server that is down or restarts.
class ReservedPort {
 public:
  ReservedPort();

  uint16_t number() const { return number_; }
  int descriptor() const { return socket_.get(); }
  std::string address() const { return "127.0.0.1:" + std::to_string(number_); }

 private:
  const Descriptor socket_;
  uint16_t number_;
};

}  // namespace lull::test
