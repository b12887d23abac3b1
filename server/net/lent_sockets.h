#pragma once

#include <cstddef>
#include <unordered_map>

#include "common/descriptor.h"

namespace lull::net {

// Watches for the end of connections that are given to a library which does not report it. Each
// takes a second descriptor, or its last event would vanish as the library closed the first.
class LentSockets {
 public:
  LentSockets();

  // Readable when some have ended.
  int descriptor() const { return epoll_.get(); }

  // False if it cannot be watched.
  [[nodiscard]] bool Add(int socket);
  // Returns how many have been shut down, by either side, since the last call.
  size_t TakeEnded();
  void Clear() { watched_.clear(); }

 private:
  const Descriptor epoll_;
  std::unordered_map<int, Descriptor> watched_;
};

}  // namespace lull::net
