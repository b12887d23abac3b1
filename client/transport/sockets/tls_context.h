#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "client/transport/credentials.h"

struct ssl_ctx_st;
struct ssl_st;

namespace lull {
inline namespace client_v1 {

using TlsSession = std::unique_ptr<ssl_st, void (*)(ssl_st*)>;

// What a client's TLS connections share. Copies are cheap.
class TlsContext {
 public:
  // What runs inside. HTTP/2 is named in the handshake, and is read ahead: see Link.
  enum class Payload : uint8_t { kText, kHttp2 };

  // Throws std::invalid_argument if OpenSSL cannot use the credentials.
  TlsContext(const Credentials::Tls& credentials, Payload payload);

  // A session on `socket` that expects the credentials' server name, or else `host`. Null if that
  // fails, with the reason in OpenSSL's queue.
  TlsSession Begin(int socket, const std::string& host) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string server_name_;
};

}  // namespace client_v1
}  // namespace lull
