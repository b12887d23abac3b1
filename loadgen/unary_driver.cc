#include <memory>
#include <utility>
#include <vector>

#include "client/channel.h"
#include "loadgen/driver.h"
#include "lull/v1/cache.grpc.pb.h"

namespace lull::loadgen {
namespace {

class UnaryDriver final : public Driver {
 public:
  UnaryDriver(const Target& target, size_t connections) : timeout_(target.timeout) {
    for (size_t i = 0; i < connections; ++i) {
      stubs_.push_back(v1::Cache::NewStub(OpenChannel(target.address, {})));
    }
  }

  ~UnaryDriver() override {
    queue_.Shutdown();
    void* tag = nullptr;
    bool ok = false;
    while (queue_.Next(&tag, &ok)) {
    }
  }

  void Send(Request& request) override {
    Rpc* const rpc = std::make_unique<Rpc>(request).release();  // the queue owns it until Collect
    rpc->context.set_deadline(ToGrpcDeadline(request.began + timeout_));
    v1::Cache::Stub& stub = *stubs_[request.connection];
    const Request::Item& item = request.items.front();
    if (request.kind == Request::Kind::kRead) {
      get_.set_key(item.key);
      stub.AsyncGet(&rpc->context, get_, &queue_)->Finish(&rpc->get, &rpc->status, rpc);
    } else {
      set_.set_key(item.key);
      set_.set_value(item.value);
      stub.AsyncSet(&rpc->context, set_, &queue_)->Finish(&rpc->set, &rpc->status, rpc);
    }
  }

  void Collect(std::vector<Request*>& ended) override {
    ended.clear();
    void* tag = nullptr;
    bool ok = false;
    if (!queue_.Next(&tag, &ok)) return;
    const std::unique_ptr<Rpc> rpc(static_cast<Rpc*>(tag));
    Request& request = rpc->request;
    request.ended = Clock::now();
    if (!rpc->status.ok()) {
      request.error = ToString(ToError(rpc->status));
    } else if (request.kind == Request::Kind::kRead) {
      request.items.front().found = rpc->get.found();
      request.items.front().value = std::move(*rpc->get.mutable_value());
    }
    ended.push_back(&request);
  }

 private:
  struct Rpc {
    explicit Rpc(Request& request) : request(request) {}

    Request& request;
    grpc::ClientContext context;
    grpc::Status status;
    v1::GetResponse get;
    v1::SetResponse set;
  };

  const std::chrono::milliseconds timeout_;
  std::vector<std::unique_ptr<v1::Cache::Stub>> stubs_;
  grpc::CompletionQueue queue_;
  // Starting an RPC serializes its request, so one message of each kind serves them all.
  v1::GetRequest get_;
  v1::SetRequest set_;
};

}  // namespace

std::unique_ptr<Driver> MakeUnaryDriver(const Target& target, size_t connections) {
  return std::make_unique<UnaryDriver>(target, connections);
}

}  // namespace lull::loadgen
