#include "server/net/grpcpp/credentials.h"

#include <grpc/grpc_security.h>

#include <mutex>
#include <string>

namespace lull::net {
namespace {

// The library's own C++ credentials are fixed, or poll files. Its C interface asks a callback.
class Credentials final : public grpc::ServerCredentials {
 public:
  explicit Credentials(const TlsSource& source)
      : source_(source),
        core_(grpc_ssl_server_credentials_create_with_options(
                  grpc_ssl_server_credentials_create_options_using_config_fetcher(
                      source.get()->pem().client_authorities.empty()
                          ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                          : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
                      Fetch, this)),
              grpc_server_credentials_release) {}

  // Tokens are checked by the service.
  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* user, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<Credentials*>(user);
    const std::lock_guard lock(self.mutex_);
    const std::shared_ptr<const TlsIdentity> current = self.source_.get();
    if (current == self.given_) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    self.given_ = current;
    const TlsFiles& pem = current->pem();
    const grpc_ssl_pem_key_cert_pair pair{pem.key.c_str(), pem.certificate.c_str()};
    // The library insists on some authority, even when it asks no client for a certificate.
    const std::string& authorities =
        pem.client_authorities.empty() ? pem.certificate : pem.client_authorities;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  int AddPortToServer(const std::string& address, grpc_server* server) override {
    return grpc_server_add_http2_port(server, address.c_str(), core_.get());
  }

  const TlsSource& source_;
  std::mutex mutex_;
  std::shared_ptr<const TlsIdentity> given_;
  const std::unique_ptr<grpc_server_credentials, decltype(&grpc_server_credentials_release)> core_;
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> FollowingCredentials(const TlsSource& source) {
  return std::make_shared<Credentials>(source);
}

}  // namespace lull::net
