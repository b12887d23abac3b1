// Which thread does what, when blocking and asynchronous calls mix.

#include <atomic>
#include <latch>
#include <optional>
#include <thread>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/client/raw_server.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;

class Threads : public ::testing::Test {
 protected:
  std::thread::id ClientsThread() {
    std::promise<std::thread::id> id;
    client_.GetAsync("k", [&id](auto) { id.set_value(std::this_thread::get_id()); });
    return id.get_future().get();
  }

  test::ServerProcess server_;
  Client client_{server_.address(), {.timeout = kPatience}};
};

TEST_F(Threads, CallbacksRunOnTheClientsThreadAndBeforeLaterCallsReturn) {
  const std::thread::id own = ClientsThread();
  std::atomic<int> strays = 0;
  const auto note_thread = [&] { strays += std::this_thread::get_id() != own ? 1 : 0; };
  const WatchHandle watch = client_.Watch({}, [&](auto) { note_thread(); });

  const auto mix = [&](const std::string& key) {
    int64_t heard = 0;  // ThreadSanitizer checks that the order is a real one
    for (int64_t sum = 1; sum <= 300; ++sum) {
      client_.IncrementAsync(key, 1, [&](const Result<IncrementReply>& reply) {
        note_thread();
        heard = reply->value;
      });
      if (sum % 2 == 0) std::this_thread::yield();
      ASSERT_EQ(client_.Get(key)->value, std::to_string(sum));
      ASSERT_EQ(heard, sum);
    }
  };
  mix("alone");
  {
    std::vector<std::jthread> threads;
    for (const char* key : {"a", "b", "c"}) threads.emplace_back(mix, key);
  }
  EXPECT_EQ(strays, 0);
}

TEST_F(Threads, ManyBlockingCallersEachGetTheirOwnResults) {
  std::vector<std::jthread> threads;
  for (int64_t step = 1; step <= 16; ++step) {
    threads.emplace_back([this, step] {
      const std::string key = std::to_string(step);
      for (int64_t i = 1; i <= 20 * step; ++i) {
        ASSERT_EQ(client_.Increment(key, step)->value, i * step);
        if (i % 16 != 0) continue;
        ASSERT_EQ(client_.BatchGet({key})->results.at(0).value, std::to_string(i * step));
      }
    });
  }
}

TEST_F(Threads, ALoneBlockingCallTimesOutAndTheNextIsAnswered) {
  ASSERT_THAT(client_.Set("k", "v"), Succeeded());
  server_.Freeze();
  EXPECT_THAT(client_.Get("other", {.timeout = 20ms}), FailedCleanly(ErrorCode::kDeadlineExceeded));
  EXPECT_THAT(client_.Stats({.timeout = 20ms}), FailedCleanly(ErrorCode::kDeadlineExceeded));
  server_.Thaw();
  EXPECT_EQ(client_.Get("k")->value, "v");
}

TEST(ThreadsAndARawServer, ACallbackMayWaitForACallThatEndedBeforeItsOwn) {
  namespace h2 = test::http2;
  const test::RawServer server;
  Client client(server.address(), {.timeout = kPatience});
  std::latch returned(1);
  const std::jthread caller([&] {
    EXPECT_THAT(client.Flush(), Succeeded());
    returned.count_down();
  });
  test::RawPeer peer = server.Accept();
  const uint32_t first = peer.AwaitRequest();
  Eventual<StatsReply> stats;
  client.StatsAsync([&](Result<StatsReply> reply) {
    returned.wait();
    stats.callback()(std::move(reply));
  });
  const uint32_t second = peer.AwaitRequest();
  peer.Send(h2::Response(first, ""));
  peer.Send(h2::Response(second, ""));
  EXPECT_THAT(stats.Wait(), Succeeded());
}

// The caller waits for input itself, and it is the client's thread that finds its call overdue.
TEST(ThreadsAndARawServer, ACallbackMayWaitForACallThatTimedOutBeforeItsOwn) {
  const test::RawServer server;
  Client client(server.address(), {.timeout = kPatience, .wait_for_server = true});
  std::latch returned(1);
  const std::jthread caller([&] {
    EXPECT_THAT(client.Get("k", {.timeout = 200ms}), FailedCleanly(ErrorCode::kDeadlineExceeded));
    returned.count_down();
  });
  const test::RawPeer peer = server.AcceptSilently();

  // A callback that outlasts both deadlines has the two calls end in one sweep.
  Eventual<GetReply> later;
  client.GetAsync("slow", [](auto) { std::this_thread::sleep_for(250ms); }, {.timeout = 1ms});
  const auto wait_for_caller = [&](Result<GetReply> reply) {
    returned.wait();
    later.callback()(std::move(reply));
  };
  client.GetAsync("later", wait_for_caller, {.timeout = 200ms});
  EXPECT_THAT(later.Wait(), FailedCleanly(ErrorCode::kDeadlineExceeded));
}

TEST(ThreadsAndARawServer, TheDestructorWaitsForABlockingCall) {
  const test::RawServer server;
  auto client = std::make_unique<Client>(server.address(), ClientOptions{.timeout = kPatience});
  const std::jthread caller([&shared = *client] { EXPECT_EQ(shared.Flush()->removed, 7U); });
  test::RawPeer peer = server.Accept();
  const uint32_t stream = peer.AwaitRequest();
  const std::jthread destroyer([&client] { client.reset(); });
  peer.Send(test::http2::Response(stream, "\x08\x07"));
}

}  // namespace
}  // namespace lull
