#include "server/server.h"

#include <spdlog/spdlog.h>

#include <string>

#include "common/units.h"
#include "common/version.h"
#include "server/protocol/grpc/http2/session.h"
#include "server/protocol/memcache/session.h"
#include "server/protocol/resp/session.h"

namespace lull {

Server::Server(const Settings& settings)
    : drain_timeout_(settings.drain_timeout),
      store_({.memory_limit = settings.memory, .max_value_size = settings.max_value_size}),
      buffers_(settings.buffer_memory),
      backend_{store_, writer_, buffers_, changes_, traffic_, settings.workers} {
  try {
    Listen(settings);
  } catch (...) {
    Stop();
    throw;
  }
}

void Server::Listen(const Settings& settings) {
  std::vector<std::string> names;
  std::vector<net::Service> services;
  if (settings.grpc_engine == GrpcEngine::kAsio) {
    services.push_back({"grpc", settings.grpc_port, protocol::grpc::MakeSession});
  } else {
    engines_.push_back(net::StartGrpcppEngine(backend_, settings.bind, settings.grpc_port));
    names.emplace_back("grpc");
  }
  if (settings.resp_port)
    services.push_back({"resp", *settings.resp_port, protocol::resp::MakeSession});
  if (settings.memcache_port) {
    services.push_back(
        {"memcache", *settings.memcache_port, protocol::memcache::MakeSessionFactory()});
  }
  if (!services.empty())
    engines_.push_back(net::StartAsioEngine(backend_, settings.bind, services));
  for (const net::Service& service : services) names.push_back(service.name);

  // Nothing is logged until all has started, so that a failure is the only line.
  spdlog::info("lull {}: workers {}, memory {}, buffer-memory {}, max-value-size {}",
               ReleaseVersion(), settings.workers, FormatSize(settings.memory),
               FormatSize(settings.buffer_memory), FormatSize(settings.max_value_size));
  auto name = names.begin();
  for (const auto& engine : engines_) {
    for (const std::string& address : engine->addresses()) {
      spdlog::info("{} listening on {}", *name++, address);
    }
  }
}

void Server::Stop() {
  const protocol::Instant deadline = std::chrono::steady_clock::now() + drain_timeout_;
  for (const auto& engine : engines_) engine->Drain(deadline);
  for (const auto& engine : engines_) engine->Stop();
  writer_.Stop();
}

}  // namespace lull
