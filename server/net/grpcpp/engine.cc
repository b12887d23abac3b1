#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <deque>
#include <stdexcept>

#include "common/printable.h"
#include "server/log/log.h"
#include "server/net/engine.h"
#include "server/net/grpcpp/credentials.h"
#include "server/net/grpcpp/worker.h"
#include "server/protocol/grpc/limits.h"

namespace lull::net {
namespace {

// The library reports clients' mistakes as errors of its own, and quotes their bytes.
void LogFromLibrary(gpr_log_func_args* entry) { LogDebug("grpc: {}", Printable(entry->message)); }

void Configure(const protocol::Backend& backend, grpc::ServerBuilder& builder) {
  namespace service = protocol::grpc;
  const service::Limits limits(backend, Role::kWriter);
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.max_request_size()));
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(backend.buffers.limit()));
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                             int{service::kMaxStreamsPerConnection});
  builder.AddChannelArgument(GRPC_ARG_MAX_METADATA_SIZE, int{service::kMaxHeaderListSize});
  const protocol::ConnectionLimits& times = backend.connection_limits;
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS,
                             static_cast<int>(times.handshake_timeout.count()));
  if (const auto idle_ms = static_cast<int>(times.idle_timeout.count())) {
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, idle_ms);
  }
  // Clients may ping as often as they like.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  // Bookkeeping for every call that nothing here reads.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CENSUS, 0);
}

class GrpcppEngine final : public Engine {
 public:
  GrpcppEngine(const protocol::Backend& backend, const std::vector<ThreadPlan>& threads,
               TlsSource* tls) {
    gpr_set_log_function(LogFromLibrary);
    // Never undone. The library can leak a connection that it accepts while shutting down, and its
    // own clean-up would wait ten seconds for that.
    grpc_init();

    grpc::ServerBuilder builder;
    Configure(backend, builder);
    // The library does not listen itself, so that connections are limited and counted as one.
    constexpr auto kFromDescriptor =
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD;
    plain_ = builder.experimental().AddExternalConnectionAcceptor(
        kFromDescriptor, grpc::InsecureServerCredentials());
    if (tls != nullptr) {
      credentials_ = FollowingCredentials(*tls);
      secure_ = builder.experimental().AddExternalConnectionAcceptor(kFromDescriptor, credentials_);
    }
    builder.RegisterAsyncGenericService(&service_);
    for (size_t i = 0; i < threads.size(); ++i) {
      workers_.emplace_back(backend, service_, watch_counts_, builder.AddCompletionQueue());
    }
    server_ = builder.BuildAndStart();
    if (!server_) throw std::runtime_error("the gRPC library cannot start");
    StartWorkers(*this, workers_, threads);
  }

  void Adopt(Descriptor socket, const Service& service) override {
    Intake::NewConnectionParameters connection;
    connection.fd = socket.Release();
    (service.tls ? secure_ : plain_)->HandleNewConnection(&connection);
  }

  bool counts_closes() const override { return false; }

  void Drain(Instant deadline) override {
    deadline_ = deadline;
    for (GrpcppWorker& worker : workers_) worker.Drain();
  }

  void Stop() override {
    server_->Shutdown(std::chrono::system_clock::now() +
                      (deadline_ - std::chrono::steady_clock::now()));
    for (GrpcppWorker& worker : workers_) worker.Stop();
  }

 private:
  using Intake = grpc::experimental::ExternalConnectionAcceptor;

  std::shared_ptr<grpc::ServerCredentials> credentials_;
  grpc::AsyncGenericService service_;
  WatchCounts watch_counts_;
  std::deque<GrpcppWorker> workers_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<Intake> plain_;
  std::unique_ptr<Intake> secure_;
  Instant deadline_;
};

}  // namespace

std::unique_ptr<Engine> StartGrpcppEngine(const protocol::Backend& backend,
                                          const std::vector<ThreadPlan>& threads, TlsSource* tls) {
  return std::make_unique<GrpcppEngine>(backend, threads, tls);
}

}  // namespace lull::net
