#include <boost/asio/post.hpp>
#include <deque>

#include "server/net/engine.h"
#include "server/net/listener.h"
#include "server/net/worker.h"

namespace lull::net {
namespace {

// The first worker also accepts, and deals connections to the workers in turn.
class AsioEngine final : public Engine {
 public:
  AsioEngine(const protocol::Backend& backend, const std::string& host,
             const std::vector<Service>& services) {
    for (unsigned i = 0; i < backend.workers; ++i) workers_.emplace_back(backend);
    for (const Service& service : services) {
      Listener& listener =
          listeners_.emplace_back(workers_.front().io(), service.name, host, service.port);
      listener.Start([this, factory = service.make_session](int descriptor, auto family) {
        workers_[next_worker_++ % workers_.size()].Adopt(descriptor, family, factory);
      });
    }
    for (Worker& worker : workers_) worker.Start();
  }

  std::vector<std::string> addresses() const override {
    std::vector<std::string> addresses;
    addresses.reserve(listeners_.size());
    for (const Listener& listener : listeners_) addresses.push_back(listener.address());
    return addresses;
  }

  // Told from the accepting thread, each worker has all of its connections before it drains.
  void Drain(protocol::Instant deadline) override {
    boost::asio::post(workers_.front().io(), [this, deadline] {
      for (Listener& listener : listeners_) listener.Close();
      for (Worker& worker : workers_) worker.Drain(deadline);
    });
  }

  void Stop() override {
    for (Worker& worker : workers_) worker.Join();
  }

 private:
  std::deque<Worker> workers_;
  std::deque<Listener> listeners_;
  size_t next_worker_ = 0;
};

}  // namespace

std::unique_ptr<Engine> StartAsioEngine(const protocol::Backend& backend, const std::string& host,
                                        const std::vector<Service>& services) {
  return std::make_unique<AsioEngine>(backend, host, services);
}

}  // namespace lull::net
