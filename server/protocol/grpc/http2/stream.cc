#include "server/protocol/grpc/http2/stream.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "common/decimal.h"
#include "common/grpc/metadata.h"
#include "common/printable.h"

namespace lull::protocol::grpc {
namespace {

constexpr Transport::Header kContentType{"content-type", "application/grpc"};
constexpr Transport::Header kAcceptEncoding{"grpc-accept-encoding", "identity,deflate,gzip"};
constexpr size_t kHeaderOverhead = 32;  // as HTTP/2 counts a header list
constexpr size_t kMaxQuoted = 100;

}  // namespace

Stream::Stream(const Shared& shared, StreamId id)
    : shared_(shared),
      id_(id),
      call_(shared.context, shared.account, *this),
      inbox_(shared.account, call_.limits(), Transport::kInitialWindow),
      reply_(shared.account) {}

bool Stream::Step() {
  if (!started_ || response_ended_) return true;
  bool starved = false;
  // No request runs while a reply is still going out, so a slow reader holds back its own stream.
  for (bool moved = true; moved && unsent() == 0;) {
    const Call::State state = call_.Advance();
    if (!call_.holds_request()) inbox_.Release();
    if (state == Call::State::kHasReply) SendReply();
    if (state == Call::State::kFinished) SendStatus();
    starved = state == Call::State::kStarved;
    moved = state == Call::State::kNeedsRequest && SupplyRequest();
  }
  // Some clients send nothing on a stream, or do not report it open, until they have its headers.
  if (call_.streams_replies() && !response_ended_) SendHeadersOnce();
  return OpenWindow() && !starved;
}

void Stream::Prefetch(store::Prefetch stage) {
  if (!started_ || response_ended_ || unsent() > 0) return;
  if (stage == store::Prefetch::kBucket && call_.needs_request()) {
    inbox_.Release();
    SupplyRequest();
  }
  call_.Prefetch(stage);
}

void Stream::Expire() {
  deadline_ = Instant::max();
  if (response_ended_) return;
  call_.Finish({Code::kDeadlineExceeded, "the call's deadline has passed"});
  if (unsent() == 0) return SendStatus();
  // The status cannot overtake the part of a reply that the peer is not reading.
  shared_.transport.Cancel(id_);
  response_ended_ = true;
}

void Stream::OnHeader(std::string_view name, std::string_view value) {
  header_list_size_ += name.size() + value.size() + kHeaderOverhead;
  if (name == ":path") {
    call_.SetPath(value);
  } else if (name == "authorization") {
    call_.SetAuthorization(value);
  } else if (name == ":method") {
    is_post_ = value == "POST";
  } else if (name == "content-type") {
    is_grpc_ = wire::IsGrpcContentType(value);
  } else if (name == "grpc-encoding") {
    SetEncoding(value);
  } else if (name == "grpc-timeout") {
    SetTimeout(value);
  }
}

void Stream::OnHeadersEnd() {
  if (header_list_size_ > kMaxHeaderListSize) {
    SendTrailersOnly("200", {Code::kResourceExhausted,
                             fmt::format("the request's metadata has {} bytes; the limit is {}",
                                         header_list_size_, kMaxHeaderListSize)});
  } else if (!is_grpc_) {
    SendTrailersOnly("415", {Code::kInternal, "content-type must be application/grpc"});
  } else if (!is_post_) {
    SendTrailersOnly("405", {Code::kInternal, ":method must be POST"});
  } else {
    started_ = true;
    call_.Open();
    if (call_.is_watch() && !call_.finished()) AdmitWatch();
    shared_.owner.NoteRole(call_.limits().role());
    shared_.owner.NoteDeadline(deadline_);
    shared_.owner.Schedule(*this);
  }
}

void Stream::OnData(std::string_view bytes) {
  if (!takes_data()) return;
  if (Status status = inbox_.Add(bytes); !status.ok()) Fail(std::move(status));
  shared_.owner.Schedule(*this);
}

void Stream::OnRequestEnd() {
  request_ended_ = true;
  shared_.owner.Schedule(*this);
}

void Stream::OnClose() {
  closed_ = response_ended_ = true;
  if (counts_as_watch_) --shared_.watches;
  if (!at_writer()) shared_.owner.Destroy(*this);
}

void Stream::MoveUnsent(size_t size, Buffer& out) {
  const auto prefix = prefix_.Serialize();
  const size_t from_prefix = std::min(size, unsent_prefix_);
  out.Append({prefix.end() - unsent_prefix_, from_prefix});
  unsent_prefix_ -= from_prefix;
  out.Append(reply_.view().substr(0, size - from_prefix));
  reply_.Consume(size - from_prefix);
  if (unsent() > 0 || response_ended_) return;
  call_.finished() ? SendStatus() : shared_.owner.Schedule(*this);
}

void Stream::OnReady() {
  Owner& owner = shared_.owner;
  closed_ ? owner.Destroy(*this) : owner.Schedule(*this);
  owner.Wake();
}

void Stream::SetEncoding(std::string_view name) {
  if (name == "gzip") {
    inbox_.set_encoding(Encoding::kGzip);
  } else if (name == "deflate") {
    inbox_.set_encoding(Encoding::kDeflate);
  } else if (name != "identity") {
    call_.Finish(
        {Code::kUnimplemented, fmt::format("grpc-encoding {} is not one of {}",
                                           Printable(name, kMaxQuoted), kAcceptEncoding.value)});
  }
}

void Stream::SetTimeout(std::string_view text) {
  if (const auto timeout = wire::ParseTimeout(text)) {
    deadline_ = std::chrono::steady_clock::now() + *timeout;
  } else {
    call_.Finish({Code::kInternal, fmt::format("grpc-timeout {} is not up to 8 digits and a unit",
                                               Printable(text, kMaxQuoted))});
  }
}

void Stream::AdmitWatch() {
  if (shared_.watches == kMaxWatchesPerConnection) return call_.Finish(Limits::TooManyWatches());
  ++shared_.watches;
  counts_as_watch_ = true;
}

// A write that is under way keeps its answer: the error follows it.
void Stream::Fail(Status status) {
  input_error_ = std::move(status);
  request_ended_ = true;
  inbox_.Discard();
}

bool Stream::SupplyRequest() {
  Status status = input_error_.ok() ? inbox_.CheckNext() : input_error_;
  const bool streaming = call_.streams_requests();
  const std::optional<size_t> surplus = inbox_.Surplus();
  if (!status.ok()) {
    call_.Finish(std::move(status));
  } else if (!streaming && surplus > 0U) {
    call_.Finish({Code::kInternal, "the call has more than one request message"});
  } else if (surplus && (streaming || request_ended_)) {
    status = inbox_.Take();
    status.ok() ? call_.Receive(inbox_.message()) : call_.Finish(std::move(status));
  } else if (request_ended_) {
    inbox_.empty() ? call_.EndRequests()
                   : call_.Finish({Code::kInternal, "the request ends in the middle of a message"});
  } else if (streaming && inbox_.empty() && shared_.context.draining) {
    call_.Finish(ShuttingDown());
  } else {
    return false;
  }
  return true;
}

bool Stream::OpenWindow() {
  if (request_ended_ || call_.finished() || !inbox_.CheckNext().ok()) return true;
  const std::optional<size_t> credit = inbox_.Credit(shared_.transport.Window(id_));
  if (credit > 0U) shared_.transport.Grant(id_, *credit);
  return credit.has_value();
}

void Stream::SendHeadersOnce() {
  if (std::exchange(headers_sent_, true)) return;
  shared_.transport.SendHeaders(id_, {{":status", "200"}, kContentType, kAcceptEncoding}, false);
}

void Stream::SendReply() {
  call_.TakeReply(reply_);
  prefix_.length = static_cast<uint32_t>(reply_.size());
  unsent_prefix_ = Prefix::kSize;
  SendHeadersOnce();
  shared_.transport.SendData(id_, *this);
}

void Stream::SendStatus() {
  const Status& status = call_.status();
  if (!headers_sent_ && !status.ok()) return SendTrailersOnly("200", status);
  SendHeadersOnce();
  response_ended_ = true;
  if (status.ok()) return shared_.transport.SendHeaders(id_, {{"grpc-status", "0"}}, true);
  shared_.transport.SendHeaders(
      id_,
      {{"grpc-status", Decimal(static_cast<int>(status.code)).view(), false},
       {"grpc-message", wire::PercentEncode(status.message), false},
       {wire::kEffectTrailer, call_.effect()}},
      true);
}

void Stream::SendTrailersOnly(std::string_view http_status, const Status& status) {
  response_ended_ = true;
  shared_.transport.SendHeaders(
      id_,
      {{":status", http_status},
       kContentType,
       kAcceptEncoding,
       {"grpc-status", Decimal(static_cast<int>(status.code)).view(), false},
       {"grpc-message", wire::PercentEncode(status.message), false},
       {wire::kEffectTrailer, call_.effect()}},
      true);
}

}  // namespace lull::protocol::grpc
