#pragma once

#include <list>
#include <memory>
#include <string>
#include <string_view>

#include "client/calls/call.h"
#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// A call that travels as an RPC of its own.
class UnaryCall : public Call {
 public:
  // `method` is as in RpcOptions.
  UnaryCall(std::string_view method, Access access, size_t request_bytes)
      : Call(access, request_bytes), method_(method) {}

  std::string_view method() const { return method_; }
  virtual std::string SerializeRequest() const = 0;
  // False if it does not parse.
  virtual bool ParseResponse(std::string_view message) = 0;
  // Takes in that response. Returns false if the call has more to ask and must be sent again.
  virtual bool Deliver() = 0;

 private:
  const std::string_view method_;
};

// Sends unary calls, side by side, until each has ended. It is for turns of the event loop alone.
class UnaryRunner {
 public:
  UnaryRunner(Channel& channel, bool wait_for_server)
      : channel_(channel), wait_for_server_(wait_for_server) {}

  void Start(std::unique_ptr<UnaryCall> call);

  bool idle() const { return attempts_.empty(); }

 private:
  // One try at sending a call.
  struct Attempt final : Rpc::Listener {
    Attempt(UnaryRunner& owner, std::unique_ptr<UnaryCall> sent)
        : runner(owner), call(std::move(sent)) {}

    bool OnMessage(std::string_view message) override {
      return !std::exchange(answered, true) && call->ParseResponse(message);
    }
    void OnEnd(RpcStatus status) override { runner.Finish(*this, status); }

    UnaryRunner& runner;
    std::unique_ptr<UnaryCall> call;
    std::list<Attempt>::iterator place;
    std::unique_ptr<Rpc> rpc;
    bool answered = false;
  };

  void Finish(Attempt& attempt, const RpcStatus& status);

  Channel& channel_;
  const bool wait_for_server_;
  std::list<Attempt> attempts_;
};

}  // namespace client_v1
}  // namespace lull
