#pragma once

#include "server/access/tls_identity.h"
#include "server/protocol/session.h"

namespace lull::net {

struct TlsUse {
  const char* protocol = nullptr;  // a literal, for ALPN
  bool checks_clients = true;      // if the identity has authorities for them
};

// Makes sessions that speak TLS, with those of `make_session` inside.
protocol::SessionFactory WithTls(protocol::SessionFactory make_session, const TlsSource& source,
                                 TlsUse use);

}  // namespace lull::net
