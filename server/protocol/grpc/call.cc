#include "server/protocol/grpc/call.h"

#include <protozero/exception.hpp>
#include <utility>

#include "common/printable.h"

namespace lull::protocol::grpc {
namespace {

Call::State StateAfterAnswer(Method::Shape shape) {
  if (shape == Method::Shape::kUnary) return Call::State::kFinished;
  return shape == Method::Shape::kServerStream ? Call::State::kIdle : Call::State::kNeedsRequest;
}

Status Accept(Handler& handler, std::string_view message) {
  try {
    return handler.Accept(message);
  } catch (const protozero::exception&) {
    return MalformedRequest();
  }
}

}  // namespace

void Call::Open(std::string_view path) {
  method_ = FindMethod(path);
  if (method_ == nullptr) {
    Finish({Code::kUnimplemented, "there is no method " + Printable(path, 200)});
  } else if (!context_.pool.HasRoom()) {
    Finish(OutOfBufferMemory());
  } else {
    handler_ = method_->make_handler({context_, listener_, account_, reply_});
  }
}

void Call::Receive(std::string_view message) {
  Status status = Accept(*handler_, message);
  if (!status.ok()) return Finish(std::move(status));
  holds_request_ = true;
}

void Call::EndRequests() {
  Finish(streams_requests() ? Status()
                            : Status{Code::kInternal, "the call has no request message"});
}

void Call::Finish(Status status) {
  if (finished()) return;
  status_ = std::move(status);
  state_ = State::kFinished;
  holds_request_ = false;
}

Call::State Call::Advance() {
  if (holds_request_ && state_ != State::kHasReply && !at_writer()) RunHandler();
  if (state_ == State::kIdle && context_.draining) Drain();
  if (state_ == State::kIdle && handler_->Resume()) state_ = State::kHasReply;
  return state_;
}

void Call::TakeReply(Buffer& into) {
  into.Swap(reply_);
  state_ = after_reply_;
}

void Call::RunHandler() {
  switch (handler_->Advance()) {
    case Handler::Result::kAtWriter:
      state_ = State::kAtWriter;
      break;
    case Handler::Result::kStarved:
      state_ = State::kStarved;
      break;
    case Handler::Result::kPartOfReply:
      state_ = State::kHasReply;
      after_reply_ = State::kNeedsRequest;  // not seen, since the request is still held
      break;
    case Handler::Result::kDone:
      if (!handler_->status().ok()) return Finish(std::move(handler_->status()));
      holds_request_ = false;
      state_ = State::kHasReply;
      after_reply_ = StateAfterAnswer(method_->shape);
      break;
  }
}

void Call::Drain() {
  handler_->SayFarewell();
  Finish(ShuttingDown());
  if (reply_.empty()) return;
  state_ = State::kHasReply;
  after_reply_ = State::kFinished;
}

}  // namespace lull::protocol::grpc
