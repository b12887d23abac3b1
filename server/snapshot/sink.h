#pragma once

#include <cstddef>
#include <string>

namespace lull::snapshot {

// Where the bytes of a snapshot wait to be written or sent.
class Sink {
 public:
  virtual void Add(std::string bytes) = 0;
  // Is asked first, where much more than a block is to come at once.
  [[nodiscard]] virtual bool TryReserve(size_t bytes) = 0;

 protected:
  ~Sink() = default;
};

// One that has no limit.
struct StringSink final : Sink {
  void Add(std::string more) override {
    if (bytes.empty()) return bytes.swap(more);
    bytes += more;
  }
  bool TryReserve(size_t /*bytes*/) override { return true; }

  std::string bytes;
};

}  // namespace lull::snapshot
