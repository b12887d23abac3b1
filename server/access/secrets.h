#pragma once

#include <memory>

#include "server/access/access.h"
#include "server/access/tls_identity.h"
#include "server/settings/settings.h"

namespace lull {

// The tokens and the TLS identity that the settings point to.
class Secrets {
 public:
  // Throws std::runtime_error, which names the file and the fault.
  explicit Secrets(const Settings& settings);

  Gate& gate() { return gate_; }
  // Null without TLS.
  TlsSource* tls() { return tls_.get(); }

  // Reads the same files again. Where they are no good, it logs why, keeps what it has and returns
  // false.
  bool Reload();

 private:
  const Settings& settings_;
  Gate gate_;
  std::unique_ptr<TlsSource> tls_;
};

}  // namespace lull
