#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/dispatch/batch.h"
#include "server/protocol/context.h"
#include "server/protocol/grpc/limits.h"
#include "server/protocol/grpc/status.h"

namespace lull::protocol::grpc {

// Told when a call is back from the writer, or an idle one has news. It may destroy the call.
class CallListener {
 public:
  virtual void OnReady() = 0;

 protected:
  ~CallListener() = default;
};

// Turns the request messages of one call into reply messages. Each method has its own kind.
//
// One that needs no store loads no steps, and replies in Accept().
class Handler : public dispatch::Batch {
 public:
  struct Environment {
    Context& context;
    CallListener& listener;
    BufferAccount& account;
    Buffer& reply;
    const Limits& limits;
  };

  enum class Result : uint8_t {
    kAtWriter,
    kStarved,      // of buffer memory
    kPartOfReply,  // send it, then go on with the same request
    kDone,         // send the reply, unless status() is an error
  };

  explicit Handler(const Environment& environment)
      : Batch(environment.context.port), environment_(environment) {}
  virtual ~Handler() = default;

  // Checks a request, which stays valid until it is done, and loads the steps for it. It may throw
  // protozero::exception, and so must read the whole of the message before anything has an effect.
  virtual Status Accept(std::string_view request) = 0;

  virtual Result Advance() {
    const dispatch::Progress progress = Run();
    if (progress == dispatch::Progress::kAtWriter) return Result::kAtWriter;
    return progress == dispatch::Progress::kPaused ? Result::kStarved : Result::kDone;
  }

  // For a server stream that is idle: writes another reply if it has news, and says whether it did.
  virtual bool Resume() { return false; }
  // For a server stream: may write a last reply, now that the server is stopping.
  virtual void SayFarewell() {}

  // Whether the steps that have just gone to the writer may change an item. Clients repeat a
  // request on the strength of a false, so in doubt it is true.
  virtual bool MayChange() const { return true; }

  // An error that came up after Accept(). It tells the client that the request changed nothing.
  Status& status() { return status_; }

 protected:
  Context& context() const { return environment_.context; }
  const store::Store& store() const { return context().backend.store; }
  const Limits& limits() const { return environment_.limits; }
  Buffer& reply() const { return environment_.reply; }
  CallListener& listener() const { return environment_.listener; }

  // For the services that use generated classes. Their requests hold a name or two at most.
  template <class Message>
  static Status Parse(std::string_view request, Message& message) {
    if (request.size() > 65536) {
      return {Code::kResourceExhausted, "the request is larger than the limit of 65536 bytes"};
    }
    const bool parsed = message.ParseFromArray(request.data(), static_cast<int>(request.size()));
    return parsed ? Status() : MalformedRequest();
  }

  template <class Message>
  void Reply(const Message& message) {
    const size_t size = message.ByteSizeLong();
    if (size > 0) message.SerializeToArray(reply().Extend(size), static_cast<int>(size));
  }

  Step Describe(size_t /*index*/) const override { return {}; }
  dispatch::Verdict Read(size_t /*index*/, const store::View& /*view*/) override {
    return dispatch::Verdict::kDone;
  }
  dispatch::Verdict Write(size_t /*index*/, store::Writer& /*writer*/) override {
    return dispatch::Verdict::kDone;
  }

 private:
  void OnReturn() final { listener().OnReady(); }

  const Environment environment_;
  Status status_;
};

using HandlerPtr = BufferPool::Ptr<Handler>;

template <class Kind, class... Arguments>
HandlerPtr MakeHandler(const Handler::Environment& environment, Arguments... arguments) {
  return environment.context.pool.Make<Kind>(environment, arguments...);
}

}  // namespace lull::protocol::grpc
