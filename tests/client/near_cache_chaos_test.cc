// Near caches beside concurrent writers, a network that slows and stalls, and a server that
// crashes.

#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <optional>
#include <random>
#include <shared_mutex>
#include <thread>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/support/delaying_proxy.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;
using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kBound = 300ms;
constexpr size_t kMaxBytes = 4000;  // too little for all the keys
constexpr size_t kKeys = 16;
constexpr size_t kWriters = 2;

std::string Name(size_t key) { return "key" + std::to_string(key) + ":"; }

// The writes to one key, in order. A value is its own index here.
class History {
 public:
  size_t Begin(bool removes) {
    const std::lock_guard lock(mutex_);
    writes_.push_back({removes});
    return writes_.size() - 1;
  }

  void Acknowledge() {
    const std::lock_guard lock(mutex_);
    writes_.back().acknowledged_at = Clock::now();
  }

  // Whether a read may give this, if it must reflect all that was acknowledged by `time`.
  bool Allows(const GetReply& reply, Clock::time_point time) {
    const std::lock_guard lock(mutex_);
    for (size_t i = writes_.size(); i-- > 0;) {
      if (writes_[i].removes ? !reply.found : reply.value == std::to_string(i)) return true;
      if (writes_[i].acknowledged_at <= time) return false;
    }
    return !reply.found;
  }

 private:
  struct Write {
    bool removes;
    Clock::time_point acknowledged_at = Clock::time_point::max();
  };

  std::mutex mutex_;
  std::vector<Write> writes_;
};

class NearCacheChaos : public ::testing::TestWithParam<std::string> {
 protected:
  NearCacheChaos() {
    Start();
    for (int i = 0; i < 2; ++i) {
      readers_.emplace_back(proxy_.address(),
                            ClientOptions{.max_reconnect_backoff = 100ms,
                                          .near_cache = {kMaxBytes, {"key"}, kBound}});
    }
  }

  void Start() {
    server_.emplace(test::ServerOptions{.engine = GetParam(), .port = port_.number()});
  }

  // Each key has one writer.
  void Write(const std::stop_token& stop, size_t number) {
    std::mt19937 random(number);
    while (!stop.stop_requested()) {
      std::this_thread::sleep_for(1ms * (random() % 20));
      const std::shared_lock lock(writers_paused_);
      const size_t key = random() % (kKeys / kWriters) * kWriters + number;
      const auto kind = random() % 8;
      const std::string value = std::to_string(histories_[key].Begin(kind < 2));
      bool ok = kind == 0 && direct_.Delete(Name(key)).ok();
      ok = ok || (kind == 1 && direct_.DeletePrefix(Name(key)).ok());
      ok = ok || (kind >= 2 && direct_.Set(Name(key), value).ok());
      if (ok) histories_[key].Acknowledge();
    }
  }

  // A miss gives up soon, so that hits go on while the network is slow.
  void Read(const std::stop_token& stop, size_t number) {
    std::mt19937 random(kWriters + number);
    while (!stop.stop_requested() && !HasFailure()) {
      const size_t key = std::min(random() % kKeys, random() % kKeys);
      const Clock::time_point begun_at = Clock::now();
      const Result<GetReply> reply = readers_[number].Get(Name(key), {.timeout = 30ms});
      EXPECT_TRUE(!reply.ok() || histories_[key].Allows(reply.value(), begun_at - kBound))
          << Name(key) << " gave '" << reply->value << "', which is older than the bound";
      EXPECT_LE(readers_[number].near_cache_stats().bytes, kMaxBytes);
      std::this_thread::sleep_for(200us);
    }
  }

  void Restart() {
    const std::unique_lock lock(writers_paused_);
    for (History& history : histories_) history.Begin(true);
    server_->Kill();
    for (History& history : histories_) history.Acknowledge();
    Start();
  }

  // So that no phase passes merely because the near caches were off.
  bool NearCachesWork() {
    return std::ranges::all_of(readers_, [](Client& reader) {
      const uint64_t wanted = reader.near_cache_stats().hits + 200;
      return Eventually([&] { return HasFailure() || reader.near_cache_stats().hits >= wanted; });
    });
  }

  // Heartbeats keep coming, but ever later. The writers wait until then, so that there are copies
  // left for them to make wrong.
  void SlowDownGradually() {
    std::unique_lock lock(writers_paused_);
    for (auto delay = 0ms; delay < 3 * kBound; delay += 10ms) {
      proxy_.set_delay(delay);
      std::this_thread::sleep_for(15ms);
    }
    lock.unlock();
    std::this_thread::sleep_for(2 * kBound);
  }

  void Jitter(uint32_t seed) {
    std::mt19937 random(seed);
    for (int i = 0; i < 20; ++i) {
      proxy_.set_delay(i == 10 ? 2 * kBound : 1ms * static_cast<int>(random() % 20));
      std::this_thread::sleep_for(40ms);
    }
  }

  bool Agrees(Client& reader, size_t key) {
    const uint64_t hits = reader.near_cache_stats().hits;
    const Result<GetReply> near = reader.Get(Name(key));
    return reader.near_cache_stats().hits > hits &&
           near->version == direct_.Get(Name(key))->version;
  }

  const test::ReservedPort port_;
  std::optional<test::ServerProcess> server_;
  test::DelayingProxy proxy_{port_.number()};
  Client direct_{port_.address(),
                 {.timeout = kPatience, .wait_for_server = true, .max_reconnect_backoff = 100ms}};
  std::deque<Client> readers_;
  std::shared_mutex writers_paused_;
  std::array<History, kKeys> histories_;
};
LULL_TEST_ON_EACH_ENGINE(NearCacheChaos);

TEST_P(NearCacheChaos, TheyKeepTheirBoundsAndConverge) {
  std::vector<std::jthread> threads;
  threads.reserve(kWriters + readers_.size());
  for (size_t i = 0; i < kWriters; ++i)
    threads.emplace_back([=, this](const std::stop_token& stop) { Write(stop, i); });
  for (size_t i = 0; i < readers_.size(); ++i)
    threads.emplace_back([=, this](const std::stop_token& stop) { Read(stop, i); });

  for (const auto& disturb :
       std::vector<std::function<void()>>{[&] { Jitter(1); }, [&] { SlowDownGradually(); },
                                          [&] { Restart(); }, [&] { Jitter(2); }}) {
    ASSERT_TRUE(NearCachesWork());
    disturb();
    proxy_.set_delay(0ms);
  }
  ASSERT_TRUE(NearCachesWork());
  threads.clear();

  for (Client& reader : readers_) {
    for (size_t key = 0; key < kKeys; ++key)
      ASSERT_TRUE(Eventually([&] { return Agrees(reader, key); })) << key;
  }
}

}  // namespace
}  // namespace lull
