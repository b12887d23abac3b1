#pragma once

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <stdexcept>
#include <string>

#include "common/ascii.h"
#include "common/tokens.h"
#include "lull/options.h"

// How lull-cli and lull-loadgen are told to reach servers. A bad value throws
// std::invalid_argument.
namespace lull {

// Of several tokens, the first is used.
inline std::string ReadToken(const std::string& path) try {
  return ReadTokenFile(path).front();
} catch (const std::runtime_error& error) {
  throw std::invalid_argument(error.what());
}

// Call it before any thread starts, and before the flags are parsed.
inline void TakeTokenFromEnvironment(ClientOptions& options) {
  const char* const token = std::getenv("LULL_TOKEN");  // NOLINT(concurrency-mt-unsafe)
  if (token == nullptr) return;
  options.token = Trim(token);
  if (!options.token.empty() && !IsToken(options.token)) {
    throw std::invalid_argument("LULL_TOKEN must be one line of printable ASCII");
  }
}

inline void AddAccessFlags(CLI::App& app, ClientOptions& options) {
  using Assign = std::function<void(const std::string&)>;
  const std::string group = "Access";
  const auto add = [&](const char* flag, const char* type, const char* help, const Assign& assign) {
    app.add_option_function<std::string>(flag, assign, help)->type_name(type)->group(group);
  };
  const auto tls = [&options]() -> TlsOptions& {
    return options.tls ? *options.tls : options.tls.emplace();
  };
  const auto setter = [tls](std::string TlsOptions::*field) {
    return [tls, field](const std::string& text) { tls().*field = text; };
  };
  add("--auth-token-file", "FILE", "The token; or set LULL_TOKEN",
      [&options](const std::string& path) { options.token = ReadToken(path); });
  app.add_flag_callback("--tls", tls, "Use TLS; each flag below implies it")->group(group);
  add("--tls-ca-file", "FILE", "Trust these authorities, not the system's",
      setter(&TlsOptions::ca_file));
  add("--tls-server-name", "NAME", "Expect this name, not the host",
      setter(&TlsOptions::server_name));
  add("--tls-cert-file", "FILE", "Show this client certificate", setter(&TlsOptions::cert_file));
  add("--tls-key-file", "FILE", "Its private key", setter(&TlsOptions::key_file));
  app.add_option("--hash-tag", options.hash_tag, "With several nodes: as in twemproxy, such as {}")
      ->type_name("PAIR");
}

}  // namespace lull
