#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "client/transport/sockets/address_lookup.h"
#include "client/transport/sockets/tls_context.h"
#include "common/descriptor.h"

namespace lull {
inline namespace client_v1 {

// One non-blocking connection, in the clear or through TLS. It raises no SIGPIPE.
class Link {
 public:
  struct Moved {
    size_t size = 0;
    std::optional<std::string> fault{};  // after which the link is of no use
  };

  // Begins to connect. If that fails, so does the first Send(). `host` is for TLS.
  Link(const SocketAddress& address, const std::optional<TlsContext>& tls, const std::string& host);

  int descriptor() const { return socket_.get(); }
  // Whether the peer's system has accepted the connection.
  bool connected() const;

  // Until some are taken, each call must start with the same bytes.
  Moved Send(std::string_view bytes);
  // `into` holds at least 16 KiB, so that TLS keeps back only what it has read ahead.
  Moved Receive(std::span<char> into);
  // Whether there may be input that the descriptor does not show.
  bool has_read_ahead() const;
  // Whether the last Send() was waiting for the peer's part of a handshake, rather than for room.
  bool awaits_input() const { return awaits_input_; }

 private:
  Moved OutcomeOfTls(int result, size_t size) const;

  Descriptor socket_;
  TlsSession tls_{nullptr, nullptr};
  std::optional<std::string> fault_;
  bool awaits_input_ = false;
};

}  // namespace client_v1
}  // namespace lull
