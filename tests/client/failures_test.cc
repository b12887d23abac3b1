// How calls end when the server is absent, stalls or restarts, or the caller errs.

#include <optional>
#include <stdexcept>
#include <thread>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/support/reserved_port.h"
#include "tests/support/server_process.h"

namespace lull {
namespace {

using namespace std::literals;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(Client, RejectsMalformedAddressesAndOptions) {
  for (const char* address : {"", "localhost", ":1", "::1:1", "[x]:1", "grpc://localhost:1"}) {
    EXPECT_THAT([&] { Client{address}; }, ThrowsMessage<std::invalid_argument>(HasSubstr("HOST")));
  }
  for (const char* address : {"localhost:", "localhost:0", "localhost:65536", "[::1]:1x"}) {
    EXPECT_THAT([&] { Client{address}; }, ThrowsMessage<std::invalid_argument>(HasSubstr("port")));
  }
  EXPECT_NO_THROW(Client("[::1]:65535"));
  EXPECT_THROW(Client(kDefaultAddress, {.timeout = 0s}), std::invalid_argument);
  EXPECT_THROW(Client(kDefaultAddress, {.max_reconnect_backoff = 1ms}), std::invalid_argument);
  EXPECT_THROW(Client(kDefaultAddress, {.max_pending_calls = 0}), std::invalid_argument);
  EXPECT_THROW(Client(kDefaultAddress, {.token = "line\n"}), std::invalid_argument);
  EXPECT_THROW(Client(kDefaultAddress, {.tls = TlsOptions{"absent"}}), std::invalid_argument);
  EXPECT_THROW(Client(kDefaultAddress, {.hash_tag = "{"}), std::invalid_argument);
}

TEST(Client, KnowsThatAWriteWithAWrongTokenChangedNothing) {
  const test::ServerProcess server({.more_flags = {"--auth-token-file=/proc/sys/kernel/ostype"}});
  Client client(server.address(), {.timeout = kPatience, .token = "wrong"});
  EXPECT_THAT(client.Set("k", "v"), FailedCleanly(ErrorCode::kUnauthenticated));
  EXPECT_THAT(client.Flush(), FailedCleanly(ErrorCode::kUnauthenticated));

  // The near cache's watch needs the token too.
  Client member(server.address(),
                {.timeout = kPatience, .near_cache = {.max_bytes = 10'000}, .token = "Linux"});
  ASSERT_THAT(member.Set("k", "v"), Succeeded());
  EXPECT_TRUE(
      Eventually([&] { return member.Get("k").ok() && member.near_cache_stats().hits > 0; }));
}

TEST(Result, ThrowsAPrintableMessageOnBadAccess) {
  const Result<GetReply> failed = Error{ErrorCode::kUnauthenticated, "no\x1b"};
  EXPECT_THAT([&] { failed.value(); }, ThrowsMessage<BadResultAccess>("UNAUTHENTICATED: no\\x1b"s));
}

TEST(NoServer, CallsFailAtOnceAndUnsent) {
  const test::ReservedPort port;
  Client client(port.address(), {.timeout = std::chrono::milliseconds::max()});
  const auto set = client.Set("k", "v");
  ASSERT_THAT(set, FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_THAT(set.error().message, HasSubstr("refused"));
  EXPECT_THAT(client.Get("k"), FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_THAT(client.Flush(), FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_THAT(client.Stats(), FailedCleanly(ErrorCode::kUnavailable));
}

TEST(NoServer, BadCallsAreRefusedLocally) {
  const test::ReservedPort port;
  Client client(port.address());
  const auto invalid = FailedCleanly(ErrorCode::kInvalidArgument);
  EXPECT_THAT(client.Set("k", "v", {.ttl = -1s}), invalid);
  EXPECT_THAT(client.Touch("k", -1s), invalid);
  EXPECT_THAT(client.Increment("k", 1, {.ttl = -1s}), invalid);
  EXPECT_THAT(client.BatchSet({{.key = "k", .ttl = -1s}}), invalid);
  EXPECT_THAT(client.Flush({.timeout = 0s}), FailedCleanly(ErrorCode::kDeadlineExceeded));
}

class Outage : public ::testing::TestWithParam<std::string> {
 protected:
  void Start() {
    server_.emplace(test::ServerOptions{.engine = GetParam(), .port = port_.number()});
  }

  // Returns with a client that is connected to a server that does not answer.
  void StartAndFreeze(Client& client) {
    Start();
    ASSERT_THAT(client.Get("k"), Succeeded());
    server_->Freeze();
  }

  static inline const ClientOptions kWaiting{
      .timeout = kPatience, .wait_for_server = true, .max_reconnect_backoff = 100ms};

  test::ReservedPort port_;
  std::optional<test::ServerProcess> server_;
};
LULL_TEST_ON_EACH_ENGINE(Outage);

TEST_P(Outage, CallsWaitForTheServerOnlyUntilTheirTimeout) {
  Client client(port_.address(), kWaiting);
  Eventual<SetReply> patient;
  Eventual<BatchSetReply> patient_batch;
  client.SetAsync("patient", "v", patient.callback());
  client.BatchSetAsync({{.key = "batched"}}, patient_batch.callback());
  EXPECT_THAT(client.SaveSnapshot(testing::TempDir() + "never-written", {.timeout = 50ms}),
              FailedCleanly(ErrorCode::kDeadlineExceeded));
  EXPECT_THAT(client.Set("hasty", "v", {.timeout = 50ms}),
              FailedCleanly(ErrorCode::kDeadlineExceeded));
  Start();
  EXPECT_THAT(patient.Wait(), Succeeded());
  EXPECT_THAT(patient_batch.Wait(), Succeeded());
  EXPECT_FALSE(client.Get("hasty")->found);
}

TEST_P(Outage, AClientThatFailsFastReconnectsUnaided) {
  Start();
  Client client(port_.address(), {.timeout = kPatience});
  ASSERT_THAT(client.Set("k", "v"), Succeeded());
  server_->Stop();
  EXPECT_THAT(client.Get("k"), FailedCleanly(ErrorCode::kUnavailable));

  Start();
  ASSERT_TRUE(Eventually([&] { return client.Get("k").ok(); }));
  EXPECT_THAT(client.Set("k", "v"), Succeeded());
}

TEST_P(Outage, LateResultsDoNotReachOtherCalls) {
  Client client(port_.address(), kWaiting);
  StartAndFreeze(client);
  Eventual<IncrementReply> hasty;
  Eventual<IncrementReply> patient;
  Eventual<BatchDeleteReply> hasty_batch;
  client.IncrementAsync("n", 1, hasty.callback(), {.timeout = 500ms});
  client.IncrementAsync("n", 10, patient.callback());
  client.BatchDeleteAsync({"k"}, hasty_batch.callback(), {.timeout = 500ms});
  EXPECT_THAT(client.Get("n", {.timeout = 50ms}), FailedCleanly(ErrorCode::kDeadlineExceeded));
  EXPECT_THAT(hasty.Wait(), FailedInDoubt(ErrorCode::kDeadlineExceeded));
  EXPECT_THAT(hasty_batch.Wait(), FailedInDoubt(ErrorCode::kDeadlineExceeded));

  server_->Thaw();
  EXPECT_EQ(patient.Wait()->value, 11);
  EXPECT_EQ(client.Get("n")->value, "11");
}

TEST_P(Outage, ACrashRetriesReadsAndNeverWrites) {
  Client client(port_.address(), kWaiting);
  StartAndFreeze(client);
  Eventual<IncrementReply> write;
  Eventual<BatchSetReply> batch_write;
  Eventual<GetReply> read;
  Eventual<BatchGetReply> batch_read;
  client.IncrementAsync("n", 1, write.callback());
  client.BatchSetAsync({{.key = "batched"}}, batch_write.callback());
  client.GetAsync("n", read.callback());
  client.BatchGetAsync({"batched"}, batch_read.callback());
  // Once a later call has been sent, these have too.
  ASSERT_TRUE(Eventually([&] {
    return client.Get("k", {.timeout = 200ms}).error().message ==
           "the server did not answer in time";
  }));

  server_->Kill();
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kUnavailable));
  EXPECT_THAT(batch_write.Wait(), FailedInDoubt(ErrorCode::kUnavailable));
  Start();
  EXPECT_FALSE(read.Wait()->found);
  EXPECT_FALSE(batch_read.Wait()->results.at(0).found);
}

TEST_P(Outage, AShutdownUnderLoadEndsEveryCallInOrder) {
  Start();
  Client client(port_.address(), {.timeout = kPatience});
  std::vector<Eventual<IncrementReply>> sums(20'000);
  std::jthread stopper([&] {
    EXPECT_THAT(sums.front().Wait(), Succeeded());
    server_->Stop();
  });
  for (const auto& sum : sums) client.IncrementAsync("n", 1, sum.callback());

  int64_t answered = 0;
  for (const auto& sum : sums) {
    if (sum.Wait().ok()) {
      ASSERT_EQ(&sum, &sums[answered]) << "a call succeeded after an earlier one failed";
      ASSERT_EQ(sum.Wait()->value, ++answered);
    } else {
      ASSERT_EQ(sum.Wait().error().code, ErrorCode::kUnavailable) << ToString(sum.Wait().error());
    }
  }
}

TEST_P(Outage, PendingCallsAreBounded) {
  ClientOptions options = kWaiting;
  options.max_pending_calls = 2;
  options.max_pending_bytes = 1000;
  Client client(port_.address(), options);
  const auto refusal = [](const auto& result) {
    EXPECT_THAT(result, FailedCleanly(ErrorCode::kResourceExhausted));
    return result.error().message;
  };
  const std::string value(600, 'x');
  Eventual<GetReply> second;
  client.SetAsync("k", value, nullptr);
  EXPECT_THAT(refusal(client.Set("k", value)), HasSubstr("max_pending_bytes of 1000"));
  client.GetAsync("k", second.callback());
  EXPECT_THAT(refusal(client.Stats()), HasSubstr("max_pending_calls of 2"));

  Start();
  EXPECT_EQ(second.Wait()->value, value);
  EXPECT_THAT(client.Set("k", value), Succeeded());
}

}  // namespace
}  // namespace lull
