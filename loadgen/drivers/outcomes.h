#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "client/fleet/placement.h"
#include "loadgen/options.h"
#include "loadgen/workload/request.h"
#include "lull/result.h"

namespace lull::loadgen {

// Gathers the gRPC requests that have ended. For one thread at a time.
class Outcomes {
 public:
  explicit Outcomes(const Target& target) : placement_(target.address, target.access) {}

  // Any thread may use it.
  const Placement& placement() const { return placement_; }

  void Succeed(Request& request) {
    if (!down_.empty()) recoveries_ += down_.erase(WayOf(request, 0));
    ended_.push_back(&request);
  }

  void Fail(Request& request, const Error& error) {
    request.failure = {ToString(error), error.code == ErrorCode::kDeadlineExceeded};
    if (error.code == ErrorCode::kUnavailable) {
      down_.insert(WayOf(request, error.failed_items.empty() ? 0 : error.failed_items.front()));
    }
    ended_.push_back(&request);
  }

  bool empty() const { return ended_.empty(); }
  void Take(std::vector<Request*>& ended) {
    ended.clear();
    ended.swap(ended_);
  }

  // gRPC reconnects unseen. What shows is a connection that answers after it was unavailable.
  uint64_t recoveries() const { return recoveries_; }

 private:
  using Way = std::pair<size_t, size_t>;  // a connection and a node

  Way WayOf(const Request& request, size_t item) const {
    return {request.connection, placement_.NodeOf(request.items[item].key)};
  }

  const Placement placement_;
  std::vector<Request*> ended_;
  std::set<Way> down_;
  uint64_t recoveries_ = 0;
};

}  // namespace lull::loadgen
