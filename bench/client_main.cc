// Usage: lull-bench-client lull|lull-grpcpp|near-cache|hiredis PORT THREADS DEPTH READS
//
// Prints the mean nanoseconds that a read takes an application. Each of its threads begins DEPTH
// reads and then waits for them all. They share one lull::Client, as its manual advises, or have a
// hiredis connection each.

#include <hiredis/hiredis.h>

#include <chrono>
#include <iostream>
#include <latch>
#include <memory>
#include <semaphore>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "common/check.h"
#include "lull/client.h"

namespace lull::bench {
namespace {

constexpr size_t kKeys = 1024;
constexpr size_t kValueSize = 100;

using Keys = std::span<const std::string>;

struct Shape {
  size_t threads;
  size_t depth;  // divides kKeys
  size_t reads;
};

class LullReader {
 public:
  explicit LullReader(Client& client) : client_(client) {}

  void Store(const std::string& key) {
    Check(client_.Set(key, std::string(kValueSize, 'v')).ok(), "the server takes writes");
  }

  void Read(Keys keys) {
    if (keys.size() == 1) return Verify(client_.Get(keys.front()));
    unanswered_ = keys.size();
    for (const std::string& key : keys) {
      client_.GetAsync(key, [this](const Result<GetReply>& got) {
        Verify(got);
        if (--unanswered_ == 0) all_answered_.release();
      });
    }
    all_answered_.acquire();
  }

 private:
  static void Verify(const Result<GetReply>& got) {
    Check(got->value.size() == kValueSize, "every read hits");
  }

  Client& client_;
  size_t unanswered_ = 0;
  std::binary_semaphore all_answered_{0};
};

class HiredisReader {
 public:
  explicit HiredisReader(int port) : context_(redisConnect("127.0.0.1", port), redisFree) {
    Check(context_ && context_->err == 0, "Redis can be reached");
  }

  void Store(const std::string& key) {
    redisAppendCommand(context_.get(), "SET %s %s", key.c_str(),
                       std::string(kValueSize, 'v').c_str());
    Check(TakeReply()->type == REDIS_REPLY_STATUS, "the server takes writes");
  }

  void Read(Keys keys) {
    for (const std::string& key : keys) {
      redisAppendCommand(context_.get(), "GET %b", key.data(), key.size());
    }
    for (size_t i = 0; i < keys.size(); ++i)
      Check(TakeReply()->len == kValueSize, "every read hits");
  }

 private:
  std::unique_ptr<redisReply, void (*)(void*)> TakeReply() {
    void* reply = nullptr;
    Check(redisGetReply(context_.get(), &reply) == REDIS_OK, "Redis answers");
    return {static_cast<redisReply*>(reply), freeReplyObject};
  }

  const std::unique_ptr<redisContext, void (*)(redisContext*)> context_;
};

template <class Reader>
double MeanNanoseconds(auto& server, Keys keys, const Shape& shape) {
  const size_t rounds = std::max<size_t>(shape.reads / shape.threads / shape.depth, 1);
  std::latch connected(static_cast<ptrdiff_t>(shape.threads) + 1);
  std::vector<std::jthread> threads(shape.threads);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      Reader reader(server);
      connected.arrive_and_wait();
      for (size_t i = 0; i < rounds; ++i)
        reader.Read(keys.subspan(i * shape.depth % kKeys, shape.depth));
    });
  }
  // Before the others are let go, since on one CPU they may run first.
  const auto start = std::chrono::steady_clock::now();
  connected.arrive_and_wait();
  threads.clear();
  const std::chrono::duration<double, std::nano> elapsed = std::chrono::steady_clock::now() - start;
  return elapsed.count() / static_cast<double>(rounds * shape.threads * shape.depth);
}

double Measure(const std::string& kind, int port, const Shape& shape) {
  Check(shape.threads > 0 && shape.depth > 0 && kKeys % shape.depth == 0, "the shape is usable");
  std::vector<std::string> keys(kKeys);
  for (size_t i = 0; i < kKeys; ++i) keys[i] = "read:" + std::to_string(10'000'000'000 + i);
  if (kind == "hiredis") {
    HiredisReader filler(port);
    for (const std::string& key : keys) filler.Store(key);
    return MeanNanoseconds<HiredisReader>(port, keys, shape);
  }

  const bool near = kind == "near-cache";
  Check(near || kind == "lull" || kind == "lull-grpcpp", "the kind of client is known");
  Client client(
      "127.0.0.1:" + std::to_string(port),
      {.near_cache = {.max_bytes = near ? size_t{64} << 20 : 0},
       .transport = kind == "lull-grpcpp" ? TransportKind::kGrpcpp : TransportKind::kDirect});
  LullReader filler(client);
  for (const std::string& key : keys) filler.Store(key);
  while (near && client.near_cache_stats().items < kKeys) filler.Read(keys);
  return MeanNanoseconds<LullReader>(client, keys, shape);
}

}  // namespace
}  // namespace lull::bench

int main(int argc, char** argv) {
  if (argc != 6) return 2;
  try {
    std::cout << lull::bench::Measure(
                     argv[1], std::stoi(argv[2]),
                     {std::stoul(argv[3]), std::stoul(argv[4]), std::stoul(argv[5])})
              << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
