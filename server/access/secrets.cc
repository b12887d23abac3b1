#include "server/access/secrets.h"

#include <initializer_list>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/files.h"
#include "common/tokens.h"
#include "server/log/log.h"

namespace lull {
namespace {

std::vector<std::string> Read(const TokenSource& source, const std::string& variable) {
  if (source.empty()) return {};
  return source.file.empty() ? ParseTokens(source.text, variable) : ReadTokenFile(source.file);
}

Tokens ReadTokens(const Settings& settings) {
  return {Read(settings.auth_token, "LULL_AUTH_TOKEN"),
          Read(settings.read_only_token, "LULL_READ_ONLY_TOKEN")};
}

TlsIdentity ReadIdentity(const Settings& settings) {
  return TlsIdentity({settings.tls_cert_file, settings.tls_key_file, settings.tls_client_ca_file});
}

template <class Secret>
bool TryReload(std::string_view name, Reloadable<Secret>& secret, Secret (*read)(const Settings&),
               const Settings& settings, std::initializer_list<std::string> paths) {
  try {
    for (const std::string& path : paths) RequireRereadable(path);
    secret.Replace(read(settings));
    LogInfo("reloaded the {}", name);
    return true;
  } catch (const std::runtime_error& error) {
    LogError("keeping the old {}: {}", name, error.what());
    return false;
  }
}

}  // namespace

Secrets::Secrets(const Settings& settings) : settings_(settings), gate_(ReadTokens(settings)) {
  if (!settings.tls_cert_file.empty()) {
    tls_ = std::make_unique<TlsSource>(ReadIdentity(settings));
  }
}

bool Secrets::Reload() {
  const bool has_tokens =
      !gate_.guarded() || TryReload("tokens", gate_.tokens(), ReadTokens, settings_,
                                    {settings_.auth_token.file, settings_.read_only_token.file});
  return (!tls_ || TryReload("certificates", *tls_, ReadIdentity, settings_,
                             {settings_.tls_cert_file, settings_.tls_key_file,
                              settings_.tls_client_ca_file})) &&
         has_tokens;
}

}  // namespace lull
