#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "client/hosted_client.h"
#include "loadgen/drivers/driver.h"
#include "loadgen/drivers/outcomes.h"

namespace lull::loadgen {
namespace {

void Store(GetReply& reply, Request::Item& item) {
  item.found = reply.found;
  item.value = std::move(reply.value);
}

void Store(GetReply& reply, Request& request) { Store(reply, request.items.front()); }

void Store(BatchGetReply& reply, Request& request) {
  for (size_t i = 0; i < request.items.size(); ++i) Store(reply.results[i], request.items[i]);
}

// The clients have no threads: the loop's own does their I/O, as it does for the text protocols.
class ClientDriver final : public Driver {
 public:
  ClientDriver(const Target& target, size_t connections)
      : mode_(target.mode), outcomes_(target), loop_(target.access) {
    ClientOptions options = target.access;
    options.timeout = target.timeout;
    // The loop already bounds what is in flight.
    options.max_pending_calls = options.max_pending_bytes = SIZE_MAX;
    for (size_t i = 0; i < connections; ++i) clients_.emplace_back(loop_, target.address, options);
  }

  void Send(Request& request) override {
    Client& client = clients_[request.connection];
    if (request.kind == Request::Kind::kDelete) {
      client.DeleteAsync(request.items.front().key, Ending<DeleteReply>(request));
    } else if (mode_ == GrpcMode::kBatch) {
      SendBatch(client, request);
    } else {
      SendSingle(client, request);
    }
  }

  void Collect(Clock::time_point deadline, std::vector<Request*>& ended) override {
    loop_.Send();
    loop_.Receive(outcomes_.empty() ? deadline : Clock::now());
    outcomes_.Take(ended);
    const Clock::time_point now = Clock::now();
    for (Request* request : ended) request->ended = now;
  }

  uint64_t reconnects() const override { return outcomes_.recoveries(); }

 private:
  void SendSingle(Client& client, Request& request) {
    const Request::Item& item = request.items.front();
    if (request.kind == Request::Kind::kRead) {
      client.GetAsync(item.key, Ending<GetReply>(request));
    } else {
      client.SetAsync(item.key, item.value, Ending<SetReply>(request), {.ttl = request.ttl});
    }
  }

  void SendBatch(Client& client, Request& request) {
    if (request.kind == Request::Kind::kRead) {
      std::vector<std::string> keys;
      keys.reserve(request.items.size());
      for (const Request::Item& item : request.items) keys.push_back(item.key);
      client.BatchGetAsync(std::move(keys), Ending<BatchGetReply>(request));
    } else {
      std::vector<BatchSetItem> items;
      items.reserve(request.items.size());
      for (Request::Item& item : request.items) {
        items.push_back({.key = item.key, .value = std::move(item.value), .ttl = request.ttl});
      }
      client.BatchSetAsync(std::move(items), Ending<BatchSetReply>(request));
    }
  }

  // The callback that records a request's outcome and hands it to Collect.
  template <typename Reply>
  Callback<Reply> Ending(Request& request) {
    return [this, &request](Result<Reply> result) {
      if (!result.ok()) return outcomes_.Fail(request, result.error());
      if constexpr (requires { result->error; }) {
        if (result->error) return outcomes_.Fail(request, *result->error);
      }
      if constexpr (requires { Store(result.value(), request); }) Store(result.value(), request);
      outcomes_.Succeed(request);
    };
  }

  const GrpcMode mode_;
  Outcomes outcomes_;
  EventLoop loop_;
  std::deque<HostedClient> clients_;
};

}  // namespace

std::unique_ptr<Driver> MakeClientDriver(const Target& target, size_t connections) {
  return std::make_unique<ClientDriver>(target, connections);
}

}  // namespace lull::loadgen
