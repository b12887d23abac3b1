#include "server/server.h"

#include <pthread.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "common/units.h"
#include "common/version.h"
#include "server/log/log.h"
#include "server/net/tls/session.h"
#include "server/protocol/grpc/http2/session.h"
#include "server/protocol/memcache/session.h"
#include "server/protocol/resp/session.h"
#include "server/settings/load.h"

namespace lull {
namespace {

// A read section lasts microseconds. This leaves room for a thread that is merely descheduled.
constexpr std::chrono::seconds kHoldupPatience{1};

void LogHoldup(const rcu::Watchdog::Holdup& holdup) {
  if (holdup.over) {
    LogWarning("thread {} (id {}) has moved on, after {} ms", holdup.thread_name, holdup.thread_id,
               holdup.length.count());
  } else {
    LogWarning(
        "thread {} (id {}) has blocked an RCU grace period for {} ms, so no memory can be reused",
        holdup.thread_name, holdup.thread_id, holdup.length.count());
  }
}

std::vector<ThreadPlan> PlanWorkers(const Settings& settings, const std::string& stem) {
  const std::vector<unsigned>& cpus = settings.worker_cpus;
  std::vector<ThreadPlan> plans(settings.workers);
  for (size_t i = 0; i < plans.size(); ++i) {
    plans[i].name = stem + std::to_string(i);
    if (!cpus.empty()) plans[i].cpu = cpus[i % cpus.size()];
  }
  return plans;
}

store::StoreOptions StoreOptionsOf(const Settings& settings) {
  store::StoreOptions options{.memory_limit = settings.memory,
                              .max_value_size = settings.max_value_size,
                              .compress = settings.compression == Compression::kAuto};
  if (settings.evict == Evictable::kExpiring) options.evict = store::Evict::kExpiring;
  if (settings.evict == Evictable::kNone) options.evict = store::Evict::kNone;
  return options;
}

// For threads that start later. Theirs follow `ulimit -s`, and are small if that is unlimited.
void RaiseStackSize(size_t least) {
  pthread_attr_t attributes;
  if (pthread_getattr_default_np(&attributes) != 0) return;
  size_t size = 0;
  pthread_attr_getstacksize(&attributes, &size);
  pthread_attr_setstacksize(&attributes, std::max(size, least));
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

}  // namespace

// The ways in for one protocol.
struct Server::Entrance {
  std::string name;
  std::optional<uint16_t> port;
  std::string socket_path;
  protocol::SessionFactory make_session;
  std::string_view reply_when_full{};
};

Server::Server(Settings settings)
    : settings_(std::move(settings)),
      watchdog_(kHoldupPatience, LogHoldup),
      store_(StoreOptionsOf(settings_)),
      scripts_(buffers_, {.timeout = settings_.script_timeout,
                          .redis_version = protocol::resp::kRedisVersion,
                          .limits = script::Limits::For(settings_.buffer_memory)}),
      backend_{store_,
               writer_,
               buffers_,
               changes_,
               traffic_,
               secrets_.gate(),
               settings_.workers,
               {settings_.max_connections, settings_.handshake_timeout, settings_.idle_timeout},
               settings_.scripts == Scripts::kOn ? &scripts_ : nullptr} {
  try {
    AddDoors({"grpc", settings_.grpc_port, settings_.grpc_socket, protocol::grpc::MakeSession});
    AddDoors({"resp", settings_.resp_port, settings_.resp_socket, protocol::resp::MakeSession,
              "-ERR max number of clients reached\r\n"});
    AddDoors({"memcache", settings_.memcache_port, settings_.memcache_socket,
              protocol::memcache::MakeSessionFactory(), "ERROR Too many open connections\r\n"});
    if (settings_.admin_port) admin_port_.emplace(settings_, subject_, secrets_.tls());
  } catch (...) {
    Drain();
    throw;
  }
}

bool Server::Start(const std::function<bool()>& interrupted) {
  LogInfo(
      "lull {}: workers {}, memory {}, buffer-memory {}, max-value-size {}, max-connections {}, "
      "compression {}",
      ReleaseVersion(), settings_.workers, FormatSize(settings_.memory),
      FormatSize(settings_.buffer_memory), FormatSize(settings_.max_value_size),
      settings_.max_connections, store_.options().compress ? "auto" : "off");
  NoteCertificate();
  if (admin_port_) admin_port_->Start();
  if (!keeper_.Load(store_, writer_.writer(), interrupted)) return false;

  const std::vector<unsigned>& cpu = settings_.writer_cpu;
  RaiseStackSize(script::Engine::kStackSize);
  writer_.Start({"lull-writer", cpu.empty() ? std::nullopt : std::optional(cpu.front())});
  acceptor_.Listen();
  keeper_.Consume();
  subject_.phase = admin::Phase::kServing;
  try {
    acceptor_.Start();
  } catch (...) {
    Stop();  // which writes the snapshot back
    throw;
  }
  return true;
}

void Server::Reload(bool settings_were_read) {
  subject_.reload_failed = !secrets_.Reload() || !settings_were_read;
  NoteCertificate();
}

void Server::Stop() {
  Drain();
  keeper_.Save(store_);
}

// A Unix socket is guarded by its file's mode, and has no TLS.
void Server::AddDoors(const Entrance& entrance) {
  const std::string& name = entrance.name;
  const bool is_grpc = name == "grpc";
  if (entrance.port) {
    auto listener = net::Listener::OnPort(settings_.bind, *entrance.port, settings_.tcp_keepalive,
                                          "bind, " + name + "-port");
    net::Service service{entrance.make_session, secrets_.tls() != nullptr};
    if (service.tls) {
      service.make_session =
          net::WithTls(entrance.make_session, *secrets_.tls(), {is_grpc ? "h2" : nullptr});
    }
    acceptor_.Add({name, std::move(listener), EngineFor(is_grpc), std::move(service),
                   entrance.reply_when_full});
  }
  if (!entrance.socket_path.empty()) {
    acceptor_.Add({name,
                   net::Listener::OnPath(entrance.socket_path, name + "-socket"),
                   EngineFor(is_grpc),
                   {entrance.make_session},
                   entrance.reply_when_full});
  }
}

net::Engine& Server::EngineFor(bool is_grpc) {
  if constexpr (kHasGrpcppEngine) {
    if (is_grpc && settings_.grpc_engine == GrpcEngine::kGrpcpp) {
      if (!grpcpp_engine_) {
        grpcpp_engine_ =
            net::StartGrpcppEngine(backend_, PlanWorkers(settings_, "lull-grpc-"), secrets_.tls());
      }
      return *grpcpp_engine_;
    }
  }
  if (!asio_engine_) {
    asio_engine_ = net::StartAsioEngine(backend_, PlanWorkers(settings_, "lull-worker-"),
                                        settings_.io_uring == IoUring::kAuto);
  }
  return *asio_engine_;
}

void Server::NoteCertificate() {
  if (secrets_.tls() == nullptr) return;
  const std::chrono::sys_seconds expiry = secrets_.tls()->get()->expires_at();
  subject_.certificate_expiry = expiry;
  if (expiry < std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now())) {
    LogWarning("the certificate has expired, so clients will refuse it");
  }
}

void Server::Drain() {
  if (subject_.phase.exchange(admin::Phase::kStopping) == admin::Phase::kStopping) return;
  acceptor_.Stop();
  const Instant deadline = std::chrono::steady_clock::now() + settings_.drain_timeout;
  // Not at once, which would leave even short scripts half done, but in time to tell their clients.
  scripts_.Interrupt(settings_.drain_timeout / 2);
  for (net::Engine* engine : {grpcpp_engine_.get(), asio_engine_.get()}) {
    if (engine != nullptr) engine->Drain(deadline);
  }
  for (net::Engine* engine : {grpcpp_engine_.get(), asio_engine_.get()}) {
    if (engine != nullptr) engine->Stop();
  }
  writer_.Stop();
}

}  // namespace lull
