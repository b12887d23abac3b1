#pragma once

#include <optional>
#include <string>

#include "client/fleet/address.h"
#include "lull/options.h"

namespace lull {
inline namespace client_v1 {

// How a client and its servers know each other, with the files read.
struct Credentials {
  // In PEM. Each may be empty, as in TlsOptions.
  struct Tls {
    std::string authorities;
    std::string certificate;
    std::string key;
    std::string server_name;
  };

  // Throws std::invalid_argument if the token is malformed, or a file unreadable or not PEM.
  explicit Credentials(const ClientOptions& options);

  // Throws std::invalid_argument if they cannot be used with this node.
  void CheckFor(const NodeAddress& node) const;
  // The name that requests to the node are addressed to.
  std::string AuthorityOf(const NodeAddress& node) const;

  std::string authorization;  // the header's value, or empty
  std::optional<Tls> tls;
};

}  // namespace client_v1
}  // namespace lull
