#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <utility>
#include <vector>

#include "loadgen/driver.h"
#include "lull/client.h"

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

class ClientDriver final : public Driver {
 public:
  ClientDriver(const Target& target, size_t connections) : mode_(target.mode) {
    // The loop already bounds what is in flight.
    const ClientOptions options{
        .timeout = target.timeout, .max_pending_calls = SIZE_MAX, .max_pending_bytes = SIZE_MAX};
    for (size_t i = 0; i < connections; ++i) clients_.emplace_back(target.address, options);
  }

  void Send(Request& request) override {
    Client& client = clients_[request.connection];
    if (mode_ == GrpcMode::kBatch) {
      SendBatch(client, request);
    } else {
      SendSingle(client, request);
    }
  }

  void Collect(std::vector<Request*>& ended) override {
    ended.clear();
    std::unique_lock lock(mutex_);
    has_ended_.wait(lock, [this] { return !ended_.empty(); });
    ended.swap(ended_);
  }

 private:
  void SendSingle(Client& client, Request& request) {
    const Request::Item& item = request.items.front();
    if (request.kind == Request::Kind::kRead) {
      client.GetAsync(item.key, Ending<GetReply>(request));
    } else {
      client.SetAsync(item.key, item.value, Ending<SetReply>(request));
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
        items.push_back({.key = item.key, .value = std::move(item.value)});
      }
      client.BatchSetAsync(std::move(items), Ending<BatchSetReply>(request));
    }
  }

  // The callback that records a request's outcome and hands it to Collect.
  template <typename Reply>
  Callback<Reply> Ending(Request& request) {
    return [this, &request](Result<Reply> result) {
      request.ended = Clock::now();
      if (!result.ok()) {
        request.error = ToString(result.error());
      } else if constexpr (requires { Store(result.value(), request); }) {
        Store(result.value(), request);
      }
      {
        const std::lock_guard lock(mutex_);
        ended_.push_back(&request);
      }
      has_ended_.notify_one();
    };
  }

  const GrpcMode mode_;
  std::mutex mutex_;
  std::condition_variable has_ended_;
  std::vector<Request*> ended_;
  std::deque<Client> clients_;  // last, so that their threads end before the rest is destroyed
};

}  // namespace

std::unique_ptr<Driver> MakeClientDriver(const Target& target, size_t connections) {
  return std::make_unique<ClientDriver>(target, connections);
}

}  // namespace lull::loadgen
