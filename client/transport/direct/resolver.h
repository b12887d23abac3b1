#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/transport/direct/poller.h"
#include "client/transport/sockets/address_lookup.h"

namespace lull {
inline namespace client_v1 {

// Looks up names without blocking. The system's resolver cannot be interrupted, so each lookup has
// a thread, which may outlive this. There is one at a time for a name.
class Resolver final : private Poller::Handler {
 public:
  using Receiver = std::function<void(const FoundAddresses&)>;

  explicit Resolver(Poller& poller) : poller_(poller) {}
  ~Resolver();

  // Calls `receiver` if it still exists by then, which may be at once.
  void Resolve(const NodeAddress& node, const std::shared_ptr<const Receiver>& receiver);

 private:
  struct Answer {
    FoundAddresses found;
    std::atomic<bool> ready = false;
  };

  struct Lookup {
    std::shared_ptr<Answer> answer;
    std::vector<std::weak_ptr<const Receiver>> receivers{};
  };

  // Throws std::system_error.
  std::shared_ptr<Answer> Ask(const NodeAddress& node);
  void OnReady(bool input) override;

  Poller& poller_;
  std::shared_ptr<const Bell> answered_;                           // from the first lookup on
  std::map<std::pair<std::string, std::string>, Lookup> lookups_;  // by host and port
};

}  // namespace client_v1
}  // namespace lull
