// What only the direct transport promises, or lets a test see. Its clock is the test's.

#include <dlfcn.h>
#include <netdb.h>
#include <sys/resource.h>

#include <atomic>
#include <cstdlib>
#include <latch>
#include <new>
#include <optional>

#include "client/transport/direct/transport.h"
#include "tests/client/outcomes.h"
#include "tests/client/raw_server.h"
#include "tests/support/server_process.h"

namespace {

std::latch slow_name_is_known(1);
std::atomic<bool> flaky_name_is_known = false;
std::atomic<long> allocations = 0;

}  // namespace

// The test's own name service, so that no name leaves the machine.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int getaddrinfo(const char* host, const char* port, const addrinfo* hints,
                           addrinfo** list) {
  const std::string_view name = host;
  if (name == "slow.test") slow_name_is_known.wait();
  if (name == "flaky.test" && !flaky_name_is_known) return EAI_NONAME;
  const auto real = reinterpret_cast<decltype(&getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
  if (name != "two.test") return real("127.0.0.1", port, hints, list);
  const int error = real("127.0.0.2", port, hints, list);
  return error != 0 ? error : real("127.0.0.1", port, hints, &(*list)->ai_next);
}

// Not inlined, or GCC would take the pair for a mismatch.
[[gnu::noinline]] void* operator new(size_t size) {
  ++allocations;
  return std::malloc(size);
}
void* operator new(size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return operator new(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, size_t /*size*/) noexcept {
  std::free(memory);
}

namespace lull {
namespace {

namespace h2 = test::http2;
using namespace std::literals;
using ::testing::HasSubstr;

const ClientOptions kDirect{
    .timeout = kPatience, .max_reconnect_backoff = 100ms, .transport = TransportKind::kDirect};

std::string At(const std::string& host, const test::ServerProcess& server) {
  return host + server.address().substr(server.address().find(':'));
}

TEST(Direct, ASlowNameLookupHoldsUpNoCallAndNoDestructor) {
  const test::ServerProcess server;
  {
    Client client(At("slow.test", server) + " slow," + server.address() + " quick", kDirect);
    const auto key_on = [&client](std::string_view node) {
      std::string key = "k";
      while (client.NodeOf(key) != node) key += 'k';
      return key;
    };
    EXPECT_THAT(client.Set(key_on("slow"), "v", {.timeout = 20ms}),
                FailedCleanly(ErrorCode::kDeadlineExceeded));
    EXPECT_THAT(client.Set(key_on("quick"), "v"), Succeeded());
  }
  slow_name_is_known.count_down();
  EXPECT_THAT(Client(At("slow.test", server), kDirect).Get("k"), Succeeded());
}

TEST(Direct, ANameIsLookedUpAgainAndEachOfItsAddressesTried) {
  const test::ServerProcess server;
  Client client(At("flaky.test", server), kDirect);
  const auto flush = client.Flush();
  ASSERT_THAT(flush, FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_THAT(flush.error().message, HasSubstr("cannot look up flaky.test"));
  flaky_name_is_known = true;
  EXPECT_TRUE(Eventually([&] { return client.Get("k").ok(); }));

  EXPECT_THAT(Client(At("two.test", server), kDirect).Get("k"), Succeeded());
}

TEST(Direct, ALoneReadWakesNoOtherThreadAndAllocatesOnlyItsValue) {
  constexpr int kReads = 1000;
  const test::ServerProcess server;
  Client client(server.address(), kDirect);
  const std::string key(40, 'k');
  ASSERT_THAT(client.Set(key, std::string(100, 'v')), Succeeded());
  const auto others_sleeps = [] {
    rusage all{};
    rusage own{};
    getrusage(RUSAGE_THREAD, &own);
    getrusage(RUSAGE_SELF, &all);
    return all.ru_nvcsw - own.ru_nvcsw;
  };
  const long sleeps = others_sleeps();
  const long allocated = allocations;
  for (int i = 0; i < kReads; ++i) ASSERT_TRUE(client.Get(key)->found);
  // The queues take a new block now and then, and ThreadSanitizer has a thread of its own.
  EXPECT_LT(allocations - allocated, 1.25 * kReads);
  EXPECT_LT(others_sleeps() - sleeps, kReads / 10);
}

class DirectChannelTest : public ::testing::Test, protected Rpc::Listener {
 protected:
  void Open(const std::string& address, const ClientOptions& options = {}) {
    transport_ = MakeDirectTransport(TransportOptions(options));
    channel_ = transport_->Connect(ParseNodes(address).front(), [] {});
    rpc_ = channel_->Open({.method = "/m", .wait_for_server = true}, *this);
    due_ = channel_->Advance(now_);
  }

  void TakeInput() {
    transport_->Wait(Clock::now() + kPatience);
    transport_->Dispatch();
    due_ = channel_->Advance(now_);
  }

  // Lets time pass until the channel is due, and says how much that was.
  Clock::duration SkipAhead() {
    const Clock::duration skipped = due_ - std::exchange(now_, due_);
    due_ = channel_->Advance(now_);
    return skipped;
  }

  bool OnMessage(std::string_view /*message*/) override { return true; }
  void OnEnd(RpcStatus status) override { status_ = std::move(status); }

  Clock::time_point now_ = Clock::now();
  Clock::time_point due_;
  std::optional<RpcStatus> status_;
  std::unique_ptr<Transport> transport_;
  std::unique_ptr<Channel> channel_;
  std::unique_ptr<Rpc> rpc_;
};

TEST_F(DirectChannelTest, SilenceBringsAPingAndThenTheEnd) {
  const test::RawServer server;
  Open(server.address());
  test::RawPeer peer = server.AcceptSilently();
  peer.Send(h2::Frame(h2::kSettings, 0, 0));
  while (!rpc_->writable()) TakeInput();

  EXPECT_EQ(SkipAhead(), 10s);
  peer.Send(h2::Frame(h2::kPing, h2::kAck, 0, peer.Await(h2::kPing).payload));
  TakeInput();
  EXPECT_EQ(SkipAhead(), 10s);
  peer.Await(h2::kPing);
  EXPECT_FALSE(status_);
  EXPECT_EQ(SkipAhead(), 10s);
  ASSERT_TRUE(status_);
  EXPECT_THAT(status_->error->message, HasSubstr("does not answer pings"));
  EXPECT_FALSE(status_->was_refused());
}

TEST_F(DirectChannelTest, RpcsThatAreGivenUpDoNotHideTheSilence) {
  const test::RawServer server;
  Open(server.address());
  test::RawPeer peer = server.AcceptSilently();
  peer.Send(h2::Frame(h2::kSettings, 0, 0));
  while (!rpc_->writable()) TakeInput();
  for (int seconds = 0; seconds < 25 && !status_; seconds += 3) {
    rpc_.reset();
    channel_->Advance(now_);
    rpc_ = channel_->Open({.method = "/m"}, *this);
    channel_->Advance(now_ += 3s);
  }
  ASSERT_TRUE(status_);
  EXPECT_THAT(status_->error->message, HasSubstr("does not answer pings"));
}

TEST_F(DirectChannelTest, AStreamOnAConnectionThatHasEndedTakesNoMore) {
  const test::RawServer server;
  Open(server.address());
  {
    const test::RawPeer peer = server.AcceptSilently();
    peer.Send(h2::Frame(h2::kSettings, 0, 0));
    while (!rpc_->writable()) TakeInput();
  }
  transport_->Wait(Clock::now() + kPatience);
  transport_->Dispatch();
  EXPECT_FALSE(rpc_->writable());
}

TEST_F(DirectChannelTest, AnIdleConnectionHasNoPings) {
  const test::RawServer server;
  Open(server.address());
  const test::RawPeer peer = server.AcceptSilently();
  peer.Send(h2::Frame(h2::kSettings, 0, 0));
  while (!rpc_->writable()) TakeInput();
  rpc_.reset();
  EXPECT_EQ(channel_->Advance(now_), Clock::time_point::max());
}

TEST_F(DirectChannelTest, ThePauseBetweenAttemptsGrowsToItsLimit) {
  Open("unix:" + testing::TempDir() + "no-such-socket", {.max_reconnect_backoff = 1s});
  for (const double expected_ms : {100.0, 160.0, 256.0, 410.0, 655.0, 1000.0, 1000.0}) {
    EXPECT_NEAR(SkipAhead() / 1.0ms, expected_ms, 0.21 * expected_ms);
  }
  EXPECT_FALSE(status_);
}

TEST_F(DirectChannelTest, AServerThatNeverGreetsIsGivenUp) {
  const test::RawServer server;
  Open(server.address());
  const test::RawPeer peer = server.AcceptSilently();
  rpc_ = channel_->Open({.method = "/m"}, *this);
  EXPECT_EQ(SkipAhead(), 20s);
  ASSERT_TRUE(status_);
  EXPECT_THAT(status_->error->message, HasSubstr("no answer in time"));
  EXPECT_TRUE(status_->was_refused());
}

}  // namespace
}  // namespace lull
