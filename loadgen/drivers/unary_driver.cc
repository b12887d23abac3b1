#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "client/calls/errors.h"
#include "client/transport/grpcpp/library_channel.h"
#include "loadgen/drivers/driver.h"
#include "loadgen/drivers/outcomes.h"
#include "lull/v1/cache.grpc.pb.h"

namespace lull::loadgen {
namespace {

// A completion queue's waits are only good to a millisecond, which is too coarse to pace an open
// loop. So the queue has a thread of its own.
class UnaryDriver final : public Driver {
 public:
  UnaryDriver(const Target& target, size_t connections)
      : timeout_(target.timeout), options_(target.access), outcomes_(target) {
    for (size_t i = 0; i < connections; ++i) {
      for (const NodeAddress& node : outcomes_.placement().nodes())
        stubs_.push_back(v1::Cache::NewStub(OpenLibraryChannel(node, options_)));
    }
    poller_ = std::jthread([this] { Poll(); });
  }

  ~UnaryDriver() override { queue_.Shutdown(); }

  void Send(Request& request) override {
    Rpc* const rpc = std::make_unique<Rpc>(request).release();  // the queue owns it until Poll
    created_.fetch_add(1, std::memory_order_release);
    rpc->context.set_deadline(ToGrpcDeadline(request.sent + timeout_));
    const Request::Item& item = request.items.front();
    const Placement& placement = outcomes_.placement();
    v1::Cache::Stub& stub =
        *stubs_[request.connection * placement.size() + placement.NodeOf(item.key)];
    Authorize(rpc->context, options_.credentials);
    switch (request.kind) {
      case Request::Kind::kRead:
        get_.set_key(item.key);
        return Start(stub.PrepareAsyncGet(&rpc->context, get_, &queue_), rpc->get, *rpc);
      case Request::Kind::kWrite:
        set_.set_key(item.key);
        set_.set_value(item.value);
        set_.set_ttl_ms(std::chrono::milliseconds(request.ttl).count());
        return Start(stub.PrepareAsyncSet(&rpc->context, set_, &queue_), rpc->set, *rpc);
      case Request::Kind::kDelete:
        delete_.set_key(item.key);
        return Start(stub.PrepareAsyncDelete(&rpc->context, delete_, &queue_), rpc->deleted, *rpc);
    }
  }

  void Collect(Clock::time_point deadline, std::vector<Request*>& ended) override {
    std::unique_lock lock(mutex_);
    has_ended_.wait_until(lock, deadline, [this] { return !outcomes_.empty(); });
    outcomes_.Take(ended);
  }

  uint64_t reconnects() const override {
    const std::lock_guard lock(mutex_);
    return outcomes_.recoveries();
  }

 private:
  struct Rpc {
    explicit Rpc(Request& request) : request(request) {}

    Request& request;
    grpc::ClientContext context;
    grpc::Status status;
    v1::GetResponse get;
    v1::SetResponse set;
    v1::DeleteResponse deleted;
    // Held while the call starts, since its end may reach Poll before Finish has returned.
    std::mutex starting;
  };

  template <typename Reader, typename Response>
  static void Start(Reader reader, Response& response, Rpc& rpc) {
    const std::lock_guard lock(rpc.starting);
    const Reader call = std::move(reader);
    call->StartCall();
    call->Finish(&response, &rpc.status, &rpc);
  }

  void Poll() {
    void* tag = nullptr;
    bool ok = false;
    while (queue_.Next(&tag, &ok)) {
      static_cast<void>(created_.load(std::memory_order_acquire));
      const std::unique_ptr<Rpc> rpc(static_cast<Rpc*>(tag));
      const std::lock_guard lock(rpc->starting);
      Finish(*rpc, ok);
      has_ended_.notify_one();
    }
  }

  void Finish(Rpc& rpc, bool parsed) {
    Request& request = rpc.request;
    request.ended = Clock::now();
    const std::lock_guard lock(mutex_);
    if (!rpc.status.ok() || !parsed) {
      return outcomes_.Fail(request,
                            ToRpcStatus(rpc.status, rpc.context).error.value_or(MismatchedReply()));
    }
    if (request.kind == Request::Kind::kRead) {
      request.items.front().found = rpc.get.found();
      request.items.front().value = std::move(*rpc.get.mutable_value());
    }
    outcomes_.Succeed(request);
  }

  const std::chrono::milliseconds timeout_;
  const TransportOptions options_;
  mutable std::mutex mutex_;
  std::condition_variable has_ended_;
  Outcomes outcomes_;                                    // under the mutex
  std::vector<std::unique_ptr<v1::Cache::Stub>> stubs_;  // by connection, then node
  grpc::CompletionQueue queue_;
  // Orders an Rpc's creation before Poll. The queue does too, but ThreadSanitizer cannot see that.
  std::atomic<uint64_t> created_ = 0;
  // Preparing an RPC serializes its request, so one message of each kind serves them all.
  v1::GetRequest get_;
  v1::SetRequest set_;
  v1::DeleteRequest delete_;
  std::jthread poller_;  // last, so that it ends before the rest is destroyed
};

}  // namespace

std::unique_ptr<Driver> MakeUnaryDriver(const Target& target, size_t connections) {
  return std::make_unique<UnaryDriver>(target, connections);
}

}  // namespace lull::loadgen
