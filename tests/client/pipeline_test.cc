// What goes over the wire, and answers that a real server gives only by chance or never.

#include <filesystem>
#include <thread>
#include <vector>

#include "common/units.h"
#include "tests/client/outcomes.h"
#include "tests/client/scripted_server.h"

namespace lull {
namespace {

using ::testing::ElementsAre;

class Wire : public ::testing::Test {
 protected:
  // Opens the stream, and makes `calls` in a callback, where the client cannot send between them.
  void BeginTogether(const std::function<void()>& calls) {
    client_.GetAsync("first", [calls](auto) { calls(); });
    server_.Accept();
    EXPECT_THAT(server_.Read(), ElementsAre("first"));
    server_.Answer(1);
  }

  test::ScriptedServer server_;
  Client client_{server_.address(), {.timeout = kPatience}};
};

TEST_F(Wire, CallsThatWaitTogetherLeaveAsOneBatch) {
  BeginTogether([&] {
    for (const char* key : {"a", "b", "c"}) client_.GetAsync(key, nullptr);
  });
  EXPECT_THAT(server_.Read(), ElementsAre("a", "b", "c"));

  client_.GetAsync("d", nullptr);  // does not wait for the answer to the batch before it
  EXPECT_THAT(server_.Read(), ElementsAre("d"));
  server_.Answer(3);
  server_.Answer(1);
}

TEST_F(Wire, BatchesStayUnderTheLowestRequestLimit) {
  BeginTogether([&] {
    const std::string value(200 * kKiB, 'x');
    for (const char* key : {"a", "b", "c"}) client_.SetAsync(key, value, nullptr);
  });
  EXPECT_THAT(server_.Read(), ElementsAre("a", "b"));
  EXPECT_THAT(server_.Read(), ElementsAre("c"));
  server_.End(grpc::UNAVAILABLE);
}

TEST_F(Wire, AReadIsNotRetriedPastALaterWriteByItsThread) {
  Eventual<GetReply> before;
  Eventual<SetReply> write;
  BeginTogether([&] {
    client_.GetAsync("before", before.callback());
    std::jthread([&] { client_.GetAsync("other thread", nullptr); }).join();
    client_.SetAsync("write", "v", write.callback());
    client_.GetAsync("after", nullptr);
  });
  EXPECT_THAT(server_.Read(), ElementsAre("before", "other thread", "write", "after"));
  server_.End(grpc::UNAVAILABLE);
  EXPECT_THAT(before.Wait(), FailedCleanly(ErrorCode::kUnavailable));
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kUnavailable));

  server_.Accept();
  EXPECT_THAT(server_.Read(), ElementsAre("other thread", "after"));
  server_.Answer(2);
}

TEST_F(Wire, AReadIsTriedThreeTimes) {
  Eventual<GetReply> read;
  client_.GetAsync("k", read.callback());
  for (int attempt = 0; attempt < 3; ++attempt) {
    server_.Accept();
    EXPECT_THAT(server_.Read(), ElementsAre("k"));
    server_.End(grpc::UNAVAILABLE);
  }
  EXPECT_THAT(read.Wait(), FailedCleanly(ErrorCode::kUnavailable));
}

TEST_F(Wire, MiscountedResultsReachNoCall) {
  Eventual<GetReply> read;
  BeginTogether([&] {
    client_.GetAsync("a", read.callback());
    client_.GetAsync("b", nullptr);
  });
  EXPECT_THAT(server_.Read(), ElementsAre("a", "b"));
  server_.Answer(1);
  EXPECT_THAT(read.Wait(), FailedCleanly(ErrorCode::kInternal));
}

TEST_F(Wire, ACancellationByTheServerIsAnOutage) {
  Eventual<SetReply> write;
  BeginTogether([&] {
    client_.SetAsync("write", "v", write.callback());
    client_.GetAsync("read", nullptr);
  });
  EXPECT_THAT(server_.Read(), ElementsAre("write", "read"));
  server_.End(grpc::CANCELLED);
  ASSERT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kUnavailable));
  server_.Accept();
  EXPECT_THAT(server_.Read(), ElementsAre("read"));
  server_.Answer(1);
}

TEST_F(Wire, OnlyANamedLimitProvesThatAWriteDidNotRun) {
  for (const bool ran : {true, false}) {
    const char* const words = ran ? "Received RST_STREAM with error code 11" : "over the limit";
    Eventual<SetReply> large;
    client_.SetAsync("k", std::string(500 * kKiB, 'x'), large.callback());
    server_.Accept();
    server_.Read();
    server_.End(grpc::RESOURCE_EXHAUSTED, words);
    EXPECT_EQ(large.Wait().error().maybe_applied, ran);

    Eventual<FlushReply> unary;
    client_.FlushAsync(unary.callback());
    server_.Accept();
    server_.End(grpc::RESOURCE_EXHAUSTED, words);
    EXPECT_EQ(unary.Wait().error().maybe_applied, ran);
  }
}

TEST_F(Wire, TheTrailerOverrulesTheWords) {
  for (const bool ran : {true, false}) {
    const char* const words = ran ? "over the limit" : "no";
    const char* const effect = ran ? "unknown" : "none";
    for (const size_t size : {size_t{1}, 500 * kKiB}) {
      Eventual<SetReply> write;
      client_.SetAsync("k", std::string(size, 'x'), write.callback());
      server_.Accept();
      server_.Read();
      server_.End(grpc::RESOURCE_EXHAUSTED, words, effect);
      EXPECT_EQ(write.Wait().error().maybe_applied, ran);
    }

    Eventual<FlushReply> unary;
    client_.FlushAsync(unary.callback());
    server_.Accept();
    server_.End(grpc::RESOURCE_EXHAUSTED, words, effect);
    EXPECT_EQ(unary.Wait().error().maybe_applied, ran);
  }
}

TEST_F(Wire, AUnaryCallNeedsExactlyOneResponse) {
  for (const int responses : {0, 2}) {
    Eventual<FlushReply> flush;
    client_.FlushAsync(flush.callback());
    server_.Accept();
    for (int i = 0; i < responses; ++i) server_.Write("");
    server_.End(grpc::OK);
    EXPECT_THAT(flush.Wait(), FailedInDoubt(ErrorCode::kInternal));
  }
}

TEST_F(Wire, ASnapshotWithNoResponseIsNotSaved) {
  const std::string path = testing::TempDir() + "no-response.snapshot";
  const std::jthread script([this] {
    server_.Accept();
    server_.End(grpc::OK);
  });
  EXPECT_THAT(client_.SaveSnapshot(path), FailedCleanly(ErrorCode::kInternal));
  EXPECT_FALSE(std::filesystem::exists(path));
}

TEST_F(Wire, AResponseThatDoesNotParseEndsTheStream) {
  Eventual<SetReply> write;
  BeginTogether([&] { client_.SetAsync("k", "v", write.callback()); });
  server_.Read();
  server_.Write("\xff");
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kInternal));
}

TEST_F(Wire, AUnaryResponseThatIsGarbledOrShortIsAnError) {
  Eventual<ScanReply> scan;
  client_.ScanAsync(scan.callback());
  server_.Accept();
  server_.Write("\xff");
  server_.End(grpc::OK);
  EXPECT_THAT(scan.Wait(), FailedCleanly(ErrorCode::kInternal));

  Eventual<BatchSetReply> write;
  client_.BatchSetAsync({{.key = "k"}}, write.callback());
  server_.Accept();
  server_.Write("");
  server_.End(grpc::OK);
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kInternal));
}

TEST_F(Wire, AResultOfTheWrongKindIsAnError) {
  Eventual<SetReply> write;
  BeginTogether([&] { client_.SetAsync("k", "v", write.callback()); });
  EXPECT_THAT(server_.Read(), ElementsAre("k"));
  server_.Answer(1);
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kInternal));
}

}  // namespace
}  // namespace lull
