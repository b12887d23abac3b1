#pragma once

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "client/transport/grpcpp/library_channel.h"
#include "lull/v1/cache.pb.h"

namespace lull::test {

// A server that the test's own thread drives, one call at a time and step by step.
class ScriptedServer {
 public:
  ScriptedServer() {
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    builder.RegisterAsyncGenericService(&service_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
  }

  ~ScriptedServer() {
    stream_.reset();
    server_->Shutdown(gpr_inf_past(GPR_CLOCK_MONOTONIC));
    ShutDownAndDrain(*queue_);
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

  void Accept() {
    stream_ = std::make_unique<Stream>();
    service_.RequestCall(&stream_->context, &stream_->rpc, queue_.get(), queue_.get(), this);
    EXPECT_TRUE(Await());
  }

  // Returns the keys of the next Pipeline batch.
  std::vector<std::string> Read() {
    grpc::ByteBuffer bytes;
    stream_->rpc.Read(&bytes, this);
    v1::PipelineRequest request;
    EXPECT_TRUE(Await() &&
                grpc::SerializationTraits<v1::PipelineRequest>::Deserialize(&bytes, &request).ok());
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
    Write(response.SerializeAsString());
  }

  void Write(const std::string& message) {
    const grpc::Slice slice(message);
    stream_->rpc.Write(grpc::ByteBuffer(&slice, 1), this);
    Await();
  }

  void End(grpc::StatusCode code, const std::string& words = "scripted",
           const std::string& effect = "") {
    if (!effect.empty()) stream_->context.AddTrailingMetadata("lull-effect", effect);
    stream_->rpc.Finish({code, words}, this);
    Await();
  }

 private:
  struct Stream {
    grpc::GenericServerContext context;
    grpc::GenericServerAsyncReaderWriter rpc{&context};
  };

  bool Await() {
    void* tag = nullptr;
    bool ok = false;
    return queue_->Next(&tag, &ok) && ok;
  }

  int port_ = 0;
  grpc::AsyncGenericService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace lull::test
