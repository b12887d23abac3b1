#include "server/admin/routes.h"

#include <arpa/inet.h>

#include "server/admin/metrics.h"
#include "server/admin/status.h"

namespace lull::admin {
namespace {

constexpr std::string_view kJson = "application/json";

// Any web page can point a name of its own at 127.0.0.1, and then read what is there.
bool CannotBeRebound(std::string_view host) {
  const std::string name(host.substr(0, host.find(':')));
  in_addr address{};
  return name == "localhost" || name.starts_with('[') ||
         inet_pton(AF_INET, name.c_str(), &address) == 1;
}

Response HotKeys(const Request& request, const Subject& subject) {
  Gate& gate = subject.backend.gate;
  if (gate.guarded()) {
    if (request.authorization.empty() ||
        gate.Admit(BearerToken(request.authorization)) == Role::kStranger) {
      return {.status = 401,
              .body = "Key names need a token.\n",
              .headers = {{"WWW-Authenticate", "Bearer"}}};
    }
  } else if (subject.key_audience == KeyAudience::kNobody) {
    return {403, "Key names are hidden, because this port is more open than the cache is.\n"};
  } else if (subject.key_audience == KeyAudience::kThisMachine && !CannotBeRebound(request.host)) {
    return {403, "Key names are shown only at localhost or a numeric address.\n"};
  }
  return {200, HotKeysJson(subject.backend.store), kJson};
}

}  // namespace

Response Answer(const Request& request, const Subject& subject) {
  if (request.path == "/metrics") {
    return {200, MetricsText(subject), "text/plain; version=0.0.4; charset=utf-8"};
  }
  if (request.path == "/healthz") return {200, "ok\n"};
  if (request.path == "/readyz") {
    return {subject.phase == Phase::kServing ? 200U : 503U,
            std::string(subject.phase_name()) + "\n"};
  }
  if (request.path == "/") {
    return {200,
            std::string(StatusPage()),
            "text/html; charset=utf-8",
            {{"Content-Security-Policy", StatusPagePolicy()}}};
  }
  if (request.path == "/status.json") return {200, StatusJson(subject), kJson};
  if (request.path == "/hot-keys.json") return HotKeys(request, subject);
  return {404, "Not found. There are /, /metrics, /healthz and /readyz.\n"};
}

}  // namespace lull::admin
