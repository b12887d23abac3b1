#pragma once

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>

#include <cstddef>
#include <mutex>
#include <unordered_map>

namespace lull::net {

// How many watches each connection of the grpcpp engine has. Thread-safe, since the library deals
// one connection's calls to all the workers.
class WatchCounts {
 public:
  // One call's place in its connection's count, from when it is taken until destruction.
  class Place {
   public:
    Place(WatchCounts& counts, grpc_call* call);
    ~Place();
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;

    // False if the connection is at its limit.
    [[nodiscard]] bool TryTake();
    // Whether the connection has been refused a watch since it last had none.
    bool was_refused() const;
    void NoteRefusal();

   private:
    WatchCounts& counts_;
    // All that the library shows of a connection, other than an address that Unix peers share.
    grpc_auth_context* const connection_;
    bool taken_ = false;
  };

 private:
  struct Count {
    size_t watches = 0;
    bool refused = false;
  };

  std::mutex mutex_;
  std::unordered_map<const grpc_auth_context*, Count> connections_;  // those that have watches
};

}  // namespace lull::net
