#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string>
#include <thread>

#include "tests/support/reserved_port.h"

namespace lull::test {

// Relays loopback connections to a port, and holds back what the server sends.
class DelayingProxy {
 public:
  explicit DelayingProxy(uint16_t server_port);

  std::string address() const { return port_.address(); }
  // For the bytes that arrive from now on. They keep their order.
  void set_delay(std::chrono::milliseconds delay) { delay_ = delay; }

 private:
  void Run(const std::stop_token& stop, uint16_t server_port) const;

  const ReservedPort port_;
  std::atomic<std::chrono::milliseconds> delay_{};
  std::jthread thread_;
};

}  // namespace lull::test
