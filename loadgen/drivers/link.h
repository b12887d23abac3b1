#pragma once

#include <sys/socket.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "client/fleet/address.h"
#include "common/descriptor.h"
#include "lull/options.h"

struct ssl_ctx_st;
struct ssl_st;

namespace lull::loadgen {

// How to reach one server.
struct Endpoint {
  // Throws std::runtime_error if the host has no address, and std::invalid_argument on a bad file.
  Endpoint(const NodeAddress& node, const ClientOptions& access);

  sockaddr_storage address{};
  socklen_t size = 0;
  std::string token;
  std::shared_ptr<ssl_ctx_st> tls;  // null without it
  std::string server_name;
};

// One non-blocking connection, in the clear or through TLS.
class Link {
 public:
  struct Moved {
    size_t size = 0;
    std::optional<std::string> fault{};  // after which the link is of no use
  };

  // Begins to connect. If that fails, so does the first Send().
  explicit Link(const Endpoint& endpoint);

  int descriptor() const { return socket_.get(); }

  // Until some are taken, each call must start with the same bytes.
  Moved Send(std::string_view bytes);
  // `into` holds at least 16 KiB, so that TLS keeps nothing back.
  Moved Receive(std::span<char> into);
  // Whether the last Send() was waiting for the peer's part of a handshake, rather than for room.
  bool awaits_input() const { return awaits_input_; }

 private:
  Moved OutcomeOfTls(int result, size_t size) const;

  Descriptor socket_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> tls_;
  std::optional<std::string> fault_;
  bool awaits_input_ = false;
};

}  // namespace lull::loadgen
