#include "server/protocol/grpc/call.h"

#include <protozero/exception.hpp>
#include <utility>

#include "common/printable.h"

namespace lull::protocol::grpc {
namespace {

Call::State StateAfterAnswer(Method::Shape shape) {
  if (shape == Method::Shape::kBidirectional) return Call::State::kNeedsRequest;
  return shape == Method::Shape::kWatch ? Call::State::kIdle : Call::State::kFinished;
}

Status Accept(Handler& handler, std::string_view message) {
  try {
    return handler.Accept(message);
  } catch (const protozero::exception&) {
    return MalformedRequest();
  }
}

}  // namespace

void Call::SetPath(std::string_view path) {
  method_ = FindMethod(path);
  if (method_ == nullptr) {
    Finish({Code::kUnimplemented, "there is no method " + Printable(path, 200)});
  }
}

// Only the first is tried, so that one call cannot make hundreds of guesses.
void Call::SetAuthorization(std::string_view header) {
  if (std::exchange(has_authorization_, true)) return;
  limits_.set_role(context_.backend.gate.Admit(BearerToken(header), context_.tokens.get()));
}

void Call::Open() {
  if (finished()) return;
  if (method_ == nullptr) return SetPath("");
  if (limits_.role() < method_->least_role) return Finish(limits_.CheckRole(method_->least_role));
  if (!context_.pool.HasRoom()) return Finish(OutOfBufferMemory());
  handler_ = method_->make_handler({context_, listener_, account_, reply_, limits_});
}

void Call::Receive(std::string_view message) {
  received_at_ = std::chrono::steady_clock::now();
  path_ = Path::kReader;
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
  if (!holds_request_) unanswered_change_ = false;
}

void Call::RunHandler() {
  switch (handler_->Advance()) {
    case Handler::Result::kAtWriter:
      state_ = State::kAtWriter;
      path_ = Path::kWriter;
      unanswered_change_ = unanswered_change_ || handler_->MayChange();
      break;
    case Handler::Result::kStarved:
      state_ = State::kStarved;
      break;
    case Handler::Result::kPartOfReply:
      state_ = State::kHasReply;
      after_reply_ = State::kNeedsRequest;  // not seen, since the request is still held
      break;
    case Handler::Result::kDone:
      context_.traffic.NoteRequests(Protocol::kGrpc, path_,
                                    std::chrono::steady_clock::now() - received_at_, 1);
      if (!handler_->status().ok()) {
        unanswered_change_ = false;
        return Finish(std::move(handler_->status()));
      }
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
