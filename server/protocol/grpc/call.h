#pragma once

#include <cstdint>
#include <string_view>

#include "common/grpc/metadata.h"
#include "server/buffers/buffer.h"
#include "server/protocol/context.h"
#include "server/protocol/grpc/handler.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/status.h"

namespace lull::protocol::grpc {

// One RPC, from request messages to reply messages and a status. It knows no transport: an engine
// calls Advance(), does what the state asks for, and calls it again. For its worker alone.
//
// It must not be destroyed while at_writer().
class Call {
 public:
  enum class State : uint8_t {
    kNeedsRequest,  // call Receive() or EndRequests()
    kAtWriter,      // the listener will be told
    kStarved,       // of buffer memory: try again shortly
    kHasReply,      // call TakeReply()
    kIdle,          // the listener will be told, unless the server drains
    kFinished,      // send status()
  };

  Call(Context& context, BufferAccount& account, CallListener& listener)
      : context_(context),
        listener_(listener),
        account_(account),
        limits_(context.backend, context.backend.gate.role_without_token()),
        reply_(account) {}

  // These two come first, in either order. An unknown path finishes the call.
  void SetPath(std::string_view path);
  void SetAuthorization(std::string_view header);
  // Finishes the call unless the caller may make it.
  void Open();

  const Limits& limits() const { return limits_; }
  bool streams_requests() const { return Is(Method::Shape::kBidirectional); }
  bool streams_replies() const { return method_ != nullptr && !Is(Method::Shape::kUnary); }
  bool is_watch() const { return Is(Method::Shape::kWatch); }

  // `message` must stay valid for as long as holds_request().
  void Receive(std::string_view message);
  bool holds_request() const { return holds_request_ || at_writer(); }
  bool needs_request() const { return state_ == State::kNeedsRequest && !holds_request(); }
  void Prefetch(store::Prefetch stage) const {
    if (holds_request_) handler_->PrefetchLoneRead(stage);
  }
  void EndRequests();
  // Ends the call early, unless it has ended. A write that is at the writer still happens.
  void Finish(Status status);

  State Advance();
  // Moves the reply message into an empty buffer of the same account.
  void TakeReply(Buffer& into);

  bool at_writer() const { return handler_ && handler_->at_writer(); }
  // Whether nothing is left to send but the status.
  bool finished() const { return state_ == State::kFinished; }
  const Status& status() const { return status_; }
  // For wire::kEffectTrailer, and a literal. It holds only for a status that follows all the
  // replies that were taken.
  std::string_view effect() const {
    return unanswered_change_ ? wire::kUnknownEffect : wire::kNoEffect;
  }

 private:
  bool Is(Method::Shape shape) const { return method_ != nullptr && method_->shape == shape; }
  void RunHandler();
  void Drain();

  Context& context_;
  CallListener& listener_;
  BufferAccount& account_;
  Limits limits_;
  const Method* method_ = nullptr;
  Buffer reply_;
  HandlerPtr handler_;
  State state_ = State::kNeedsRequest;
  State after_reply_ = State::kFinished;
  bool has_authorization_ = false;
  bool holds_request_ = false;
  bool unanswered_change_ = false;  // may have been made, or may yet be
  Instant received_at_;
  Path path_ = Path::kReader;
  Status status_;
};

}  // namespace lull::protocol::grpc
