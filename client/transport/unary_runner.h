#pragma once

#include <list>
#include <memory>

#include "client/calls/call.h"
#include "client/transport/channel.h"

namespace lull {
inline namespace client_v1 {

// A call that travels as an RPC of its own.
class UnaryCall : public Call {
 public:
  using Call::Call;

  // One try at sending the call.
  struct Attempt {
    std::unique_ptr<UnaryCall> call;
    grpc::ClientContext context;
    grpc::Status status;
    Completion on_finished;
  };

  virtual void Send(Stubs& stubs, grpc::CompletionQueue& queue, Attempt& attempt) = 0;

  // Takes in the response. Returns false if the call has more to ask and must be sent again.
  virtual bool Deliver() = 0;
};

// Sends unary calls, side by side, until each has ended. Only the connection's thread may use it.
class UnaryRunner {
 public:
  UnaryRunner(Stubs& stubs, grpc::CompletionQueue& queue) : stubs_(stubs), queue_(queue) {}

  void Start(std::unique_ptr<UnaryCall> call);

  bool idle() const { return attempts_.empty(); }

 private:
  using Attempts = std::list<UnaryCall::Attempt>;

  void OnFinished(Attempts::iterator attempt, bool parsed);

  Stubs& stubs_;
  grpc::CompletionQueue& queue_;
  Attempts attempts_;
};

}  // namespace client_v1
}  // namespace lull
