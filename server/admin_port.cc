#include "server/admin_port.h"

#include <utility>

#include "common/units.h"
#include "server/admin/http_session.h"
#include "server/net/tls/session.h"

namespace lull {
namespace {

constexpr size_t kBufferMemory = 16 * kMiB;

}  // namespace

AdminPort::AdminPort(const Settings& settings, const admin::Subject& subject, const TlsSource* tls)
    : buffers_(kBufferMemory),
      backend_{subject.backend.store,
               subject.backend.writer,
               buffers_,
               subject.backend.changes,
               traffic_,
               subject.backend.gate,
               1,
               {kMaxConnections, settings.handshake_timeout}} {
  auto listener = net::Listener::OnPort(settings.admin_bind, *settings.admin_port,
                                        settings.tcp_keepalive, "admin-bind, admin-port");
  listener.Listen();
  net::Service service{admin::MakeSessionFactory(subject), settings.admin_tls};
  if (service.tls) {
    service.make_session = net::WithTls(service.make_session, *tls, {.checks_clients = false});
  }
  engine_ = net::StartAsioEngine(backend_, {{"lull-admin"}}, /*use_io_uring=*/false);
  acceptor_.Add({"admin", std::move(listener), *engine_, std::move(service)});
}

AdminPort::~AdminPort() {
  acceptor_.Stop();
  engine_->Drain(std::chrono::steady_clock::now());
  engine_->Stop();
}

}  // namespace lull
