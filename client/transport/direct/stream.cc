#include "client/transport/direct/stream.h"

#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "client/calls/errors.h"
#include "common/decimal.h"
#include "common/grpc/metadata.h"
#include "common/grpc/prefix.h"

namespace lull {
inline namespace client_v1 {
namespace {

using wire::Prefix;

// Enough for a full batch, or for one value of a usual size.
constexpr size_t kKeptBufferBytes = 2 * 1024 * 1024;
// Protocol Buffers reads no more. Below this, the server's limit on values is the one that counts.
constexpr size_t kMaxResponseBytes = std::numeric_limits<int32_t>::max();
// A declared length alone reserves no more than this.
constexpr size_t kMaxReservedBytes = 32 * 1024 * 1024;
// Of a response's headers and trailers together.
constexpr size_t kMaxMetadataBytes = 64 * 1024;

RpcStatus Broken(std::string message) { return {Error{ErrorCode::kInternal, std::move(message)}}; }

// As gRPC's specification has it.
ErrorCode CodeOfHttpStatus(int status) {
  switch (status) {
    case 400:
      return ErrorCode::kInternal;
    case 401:
      return ErrorCode::kUnauthenticated;
    case 403:
      return ErrorCode::kPermissionDenied;
    case 404:
      return ErrorCode::kUnimplemented;
    case 429:
    case 502:
    case 503:
    case 504:
      return ErrorCode::kUnavailable;
    default:
      return ErrorCode::kUnknown;
  }
}

}  // namespace

void Recycle(std::string& buffer) {
  buffer.clear();
  if (buffer.capacity() > kKeptBufferBytes) buffer.shrink_to_fit();
}

Http2Stream::Http2Stream(RpcOptions options, Rpc::Listener& listener)
    : options_(std::move(options)),
      listener_(listener),
      has_one_request_(options_.request.has_value()) {
  if (!has_one_request_) return;
  Queue(std::array<std::string_view, 1>{*options_.request});
  options_.request.reset();
}

void Http2Stream::Queue(std::span<const std::string_view> pieces) {
  size_t length = 0;
  for (const std::string_view piece : pieces) length += piece.size();
  const auto prefix = Prefix{.length = static_cast<uint32_t>(length)}.Serialize();
  output_.reserve(output_.size() + prefix.size() + length);
  output_.append(prefix.data(), prefix.size());
  for (const std::string_view piece : pieces) output_ += piece;
}

void Http2Stream::NoteSent(size_t size) {
  sent_ += size;
  if (sent_ < output_.size()) return;
  sent_ = 0;
  Recycle(output_);
}

std::optional<RpcStatus> Http2Stream::OnHeader(std::string_view name, std::string_view value) {
  header_bytes_ += name.size() + value.size();
  if (header_bytes_ > kMaxMetadataBytes) return Broken("the response's metadata passes 64 KiB");
  if (name == ":status") {
    http_status_ = ParseDecimal<int>(value).value_or(0);
  } else if (name == "content-type") {
    is_grpc_ = wire::IsGrpcContentType(value);
  } else if (name == "grpc-status") {
    grpc_status_ = ParseDecimal<int>(value).value_or(static_cast<int>(ErrorCode::kUnknown));
  } else if (name == "grpc-message") {
    grpc_message_ = wire::PercentDecode(value);
  } else if (name == wire::kEffectTrailer) {
    effect_ = value;
  }
  return std::nullopt;
}

// A message that arrives in one piece is read where it lies.
std::optional<RpcStatus> Http2Stream::OnData(std::string_view bytes) {
  if (http_status_ != 200 || !is_grpc_) return NotGrpc();
  while (!bytes.empty()) {
    const bool whole = partial_.empty() && SizeOf(bytes) <= bytes.size();
    const size_t wanted = whole ? SizeOf(bytes) : SizeOf(partial_) - partial_.size();
    std::string_view message = bytes.substr(0, wanted);
    bytes.remove_prefix(message.size());
    if (!whole) message = partial_ += message;

    if (message.front() != 0) return Broken("the server compressed a response unasked");
    const size_t size = SizeOf(message);
    if (size > kMaxResponseBytes) return Broken("a response passes gRPC's limit of 2 GiB");
    if (message.size() < size) {
      partial_.reserve(std::min(size, kMaxReservedBytes));
      continue;
    }
    if (!listener_.OnMessage(message.substr(Prefix::kSize))) return RpcStatus{MismatchedReply()};
    Recycle(partial_);
  }
  return std::nullopt;
}

RpcStatus Http2Stream::OnResponseEnd() {
  response_ended_ = true;
  if (!grpc_status_) {
    if (http_status_ != 200 || !is_grpc_) return NotGrpc();
    return {Error{ErrorCode::kUnknown, "the response has no grpc-status"}};
  }
  if (partial_.empty()) return RpcStatus::Of(*grpc_status_, std::move(grpc_message_), effect_);
  // The server may count that message as an answer, so its word on the rest does not help.
  RpcStatus status = *grpc_status_ == 0 ? Broken("the response ends in the middle of a message")
                                        : RpcStatus::Of(*grpc_status_, grpc_message_, {});
  status.effect = Effect::kUnknown;
  return status;
}

RpcStatus Http2Stream::OnReset(uint32_t http2_error) const {
  if (http2_error == NGHTTP2_REFUSED_STREAM) {
    return {Error{ErrorCode::kUnavailable, "the server did not take the call up"},
            http_status_ == 0 ? Effect::kUnseen : Effect::kUnknown};
  }
  ErrorCode code = ErrorCode::kInternal;
  if (http2_error == NGHTTP2_CANCEL) code = ErrorCode::kCancelled;
  if (http2_error == NGHTTP2_ENHANCE_YOUR_CALM) code = ErrorCode::kResourceExhausted;
  if (http2_error == NGHTTP2_INADEQUATE_SECURITY) code = ErrorCode::kPermissionDenied;
  return RpcStatus::Of(static_cast<int>(code),
                       std::string("the stream was reset: ") + nghttp2_http2_strerror(http2_error),
                       wire::kUnknownEffect);
}

size_t Http2Stream::SizeOf(std::string_view start) {
  return Prefix::kSize + (start.size() < Prefix::kSize ? 0 : Prefix::Parse(start).length);
}

RpcStatus Http2Stream::NotGrpc() const {
  return {Error{CodeOfHttpStatus(http_status_),
                "the response is not gRPC, and has HTTP status " + std::to_string(http_status_)}};
}

}  // namespace client_v1
}  // namespace lull
