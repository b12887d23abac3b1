// What goes over the wire, and answers that a real server gives only by chance or never.

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <memory>
#include <thread>
#include <vector>

#include "common/units.h"
#include "lull/v1/cache.grpc.pb.h"
#include "tests/client/outcomes.h"

namespace lull {
namespace {

using ::testing::ElementsAre;

// A Pipeline server that the test's own thread drives, step by step.
class ScriptedServer {
 public:
  ScriptedServer() {
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    builder.RegisterService(&service_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
  }

  ~ScriptedServer() {
    stream_.reset();
    server_->Shutdown(gpr_inf_past(GPR_CLOCK_MONOTONIC));
    queue_->Shutdown();
    void* tag = nullptr;
    bool ok = false;
    while (queue_->Next(&tag, &ok)) {
    }
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

  void Accept() {
    stream_ = std::make_unique<Stream>();
    service_.RequestPipeline(&stream_->context, &stream_->rpc, queue_.get(), queue_.get(), this);
    EXPECT_TRUE(Await());
  }

  // Returns the keys of the next batch.
  std::vector<std::string> Read() {
    v1::PipelineRequest request;
    stream_->rpc.Read(&request, this);
    EXPECT_TRUE(Await());
    std::vector<std::string> keys;
    for (const v1::Operation& operation : request.operations()) {
      keys.push_back(operation.has_get() ? operation.get().key() : operation.set().key());
    }
    return keys;
  }

  // Answers `count` operations as reads that missed.
  void Answer(int count) {
    v1::PipelineResponse response;
    for (int i = 0; i < count; ++i) response.add_results()->mutable_get();
    stream_->rpc.Write(response, this);
    Await();
  }

  void End(grpc::StatusCode code) {
    stream_->rpc.Finish({code, "scripted"}, this);
    Await();
  }

 private:
  struct Stream {
    grpc::ServerContext context;
    grpc::ServerAsyncReaderWriter<v1::PipelineResponse, v1::PipelineRequest> rpc{&context};
  };

  bool Await() {
    void* tag = nullptr;
    bool ok = false;
    return queue_->Next(&tag, &ok) && ok;
  }

  int port_ = 0;
  v1::Cache::AsyncService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<Stream> stream_;
};

class Wire : public ::testing::Test {
 protected:
  // Opens the stream, and makes `calls` in a callback, where the client cannot send between them.
  void BeginTogether(const std::function<void()>& calls) {
    client_.GetAsync("first", [calls](auto) { calls(); });
    server_.Accept();
    EXPECT_THAT(server_.Read(), ElementsAre("first"));
    server_.Answer(1);
  }

  ScriptedServer server_;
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

TEST_F(Wire, AResultOfTheWrongKindIsAnError) {
  Eventual<SetReply> write;
  BeginTogether([&] { client_.SetAsync("k", "v", write.callback()); });
  EXPECT_THAT(server_.Read(), ElementsAre("k"));
  server_.Answer(1);
  EXPECT_THAT(write.Wait(), FailedInDoubt(ErrorCode::kInternal));
}

}  // namespace
}  // namespace lull
