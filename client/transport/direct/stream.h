#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "client/transport/transport.h"

namespace lull {
inline namespace client_v1 {

// Empties a buffer, and keeps its memory unless that is much.
void Recycle(std::string& buffer);

// One RPC as HTTP/2 carries it: from requests to bytes, and from bytes and headers to messages and
// a status. It knows no connection.
class Http2Stream {
 public:
  Http2Stream(RpcOptions options, Rpc::Listener& listener);

  const RpcOptions& options() const { return options_; }
  Rpc::Listener& listener() const { return listener_; }

  void Queue(std::span<const std::string_view> pieces);
  std::string_view unsent() const { return std::string_view{output_}.substr(sent_); }
  void NoteSent(size_t size);
  // Whether nothing will follow what is unsent.
  bool has_one_request() const { return has_one_request_; }

  // Each of these gives a status if the RPC is over.
  std::optional<RpcStatus> OnHeader(std::string_view name, std::string_view value);
  std::optional<RpcStatus> OnData(std::string_view bytes);
  RpcStatus OnResponseEnd();
  RpcStatus OnReset(uint32_t http2_error) const;
  bool response_ended() const { return response_ended_; }

 private:
  // Of the message that `start` begins, with its prefix. As much as is known.
  static size_t SizeOf(std::string_view start);
  RpcStatus NotGrpc() const;

  RpcOptions options_;
  Rpc::Listener& listener_;
  const bool has_one_request_;
  std::string output_;
  size_t sent_ = 0;

  std::string partial_;  // a message that did not arrive in one piece
  size_t header_bytes_ = 0;
  int http_status_ = 0;
  bool is_grpc_ = false;
  bool response_ended_ = false;
  std::optional<int> grpc_status_;
  std::string grpc_message_;
  std::string effect_;
};

}  // namespace client_v1
}  // namespace lull
