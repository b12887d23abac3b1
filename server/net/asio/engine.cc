#include <deque>
#include <utility>

#include "server/net/asio/worker.h"
#include "server/net/engine.h"

namespace lull::net {
namespace {

// Deals connections to the workers in turn.
class AsioEngine final : public Engine {
 public:
  AsioEngine(const protocol::Backend& backend, const std::vector<ThreadPlan>& threads,
             bool use_io_uring) {
    for (size_t i = 0; i < threads.size(); ++i) workers_.emplace_back(backend, use_io_uring);
    StartWorkers(*this, workers_, threads);
  }

  void Adopt(Descriptor socket, const Service& service) override {
    workers_[next_worker_++ % workers_.size()].Adopt(std::move(socket), service);
  }

  bool counts_closes() const override { return true; }

  void Drain(Instant deadline) override {
    for (Worker& worker : workers_) worker.Drain(deadline);
  }

  void Stop() override {
    for (Worker& worker : workers_) worker.Join();
  }

 private:
  std::deque<Worker> workers_;
  size_t next_worker_ = 0;
};

}  // namespace

std::unique_ptr<Engine> StartAsioEngine(const protocol::Backend& backend,
                                        const std::vector<ThreadPlan>& threads, bool use_io_uring) {
  return std::make_unique<AsioEngine>(backend, threads, use_io_uring);
}

}  // namespace lull::net
