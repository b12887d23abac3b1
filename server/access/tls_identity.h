#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "server/access/reloadable.h"

struct ssl_ctx_st;

namespace lull {

struct TlsFiles {
  std::string certificate;  // the chain, leaf first
  std::string key;
  std::string client_authorities;  // empty if clients need no certificate
};

// A server's certificate and key, and whom it trusts to vouch for clients, all checked.
class TlsIdentity {
 public:
  // Takes paths. Throws std::runtime_error, which names the file and the fault.
  explicit TlsIdentity(const TlsFiles& paths);

  // What the files held.
  const TlsFiles& pem() const { return pem_; }
  ssl_ctx_st* context() const { return context_.get(); }
  std::chrono::sys_seconds expires_at() const { return expires_at_; }

 private:
  TlsFiles pem_;
  std::shared_ptr<ssl_ctx_st> context_;
  std::chrono::sys_seconds expires_at_;
};

// Each new connection takes the identity that is current.
using TlsSource = Reloadable<TlsIdentity>;

}  // namespace lull
