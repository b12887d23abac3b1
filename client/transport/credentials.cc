#include "client/transport/credentials.h"

#include <algorithm>
#include <stdexcept>

#include "common/files.h"
#include "common/printable.h"
#include "common/tokens.h"

namespace lull {
inline namespace client_v1 {
namespace {

// `holds` is as in the PEM markers.
std::string ReadPem(const std::string& path, const std::string& kind,
                    const std::string& holds) try {
  if (path.empty()) return {};
  std::string text = ReadTextFile(path, kind);
  if (text.find(holds + "-----") == std::string::npos ||
      text.find("ENCRYPTED") != std::string::npos) {
    throw std::runtime_error(Printable(path) + ": there is no " + holds + " in plain PEM in it");
  }
  // OpenSSL ends a line only at a line feed.
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  return text;
} catch (const std::runtime_error& error) {
  throw std::invalid_argument(error.what());
}

}  // namespace

Credentials::Credentials(const ClientOptions& options)
    : authorization(options.token.empty() ? "" : "Bearer " + options.token) {
  if (!options.token.empty() && !IsToken(options.token)) {
    throw std::invalid_argument(
        "the token must be printable ASCII, with no blank or line end around it, and at most " +
        std::to_string(kMaxTokenSize) + " bytes");
  }
  if (!options.tls) return;
  const TlsOptions& files = *options.tls;
  if (files.cert_file.empty() != files.key_file.empty()) {
    throw std::invalid_argument("a client certificate and its key go together");
  }
  tls = Tls{ReadPem(files.ca_file, "CA file", "CERTIFICATE"),
            ReadPem(files.cert_file, "certificate file", "CERTIFICATE"),
            ReadPem(files.key_file, "key file", "PRIVATE KEY"), files.server_name};
}

void Credentials::CheckFor(const NodeAddress& node) const {
  if (tls && !node.socket_path.empty()) throw std::invalid_argument("a Unix socket has no TLS");
}

std::string Credentials::AuthorityOf(const NodeAddress& node) const {
  if (tls && !tls->server_name.empty()) return tls->server_name;
  return node.socket_path.empty() ? node.HostAndPort() : "localhost";
}

}  // namespace client_v1
}  // namespace lull
