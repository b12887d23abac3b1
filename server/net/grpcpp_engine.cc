#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <spdlog/spdlog.h>

#include <deque>
#include <stdexcept>

#include "common/printable.h"
#include "server/net/address.h"
#include "server/net/engine.h"
#include "server/net/grpcpp_worker.h"
#include "server/protocol/grpc/limits.h"

namespace lull::net {
namespace {

// The library reports clients' mistakes as errors of its own, and quotes their bytes.
void LogFromLibrary(gpr_log_func_args* entry) {
  spdlog::debug("grpc: {}", Printable(entry->message));
}

void Configure(const protocol::Backend& backend, grpc::ServerBuilder& builder) {
  namespace service = protocol::grpc;
  builder.SetMaxReceiveMessageSize(static_cast<int>(service::Limits(backend).max_request_size()));
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(backend.buffers.limit()));
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                             int{service::kMaxStreamsPerConnection});
  builder.AddChannelArgument(GRPC_ARG_MAX_METADATA_SIZE, int{service::kMaxHeaderListSize});
  // A second server on the same port must fail, not take half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Clients may ping as often as they like.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  // Bookkeeping for every call that nothing here reads.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CENSUS, 0);
}

class GrpcppEngine final : public Engine {
 public:
  GrpcppEngine(const protocol::Backend& backend, const std::string& host, uint16_t port) {
    gpr_set_log_function(LogFromLibrary);
    // Never undone. The library can leak a connection that it accepts while shutting down, and its
    // own clean-up would wait ten seconds for that.
    grpc_init();
    CheckCanListen("grpc", host, port);  // the library does not say why it cannot

    grpc::ServerBuilder builder;
    Configure(backend, builder);
    int bound_port = 0;
    builder.AddListeningPort(FormatAddress(host, port), grpc::InsecureServerCredentials(),
                             &bound_port);
    builder.RegisterAsyncGenericService(&service_);
    for (unsigned i = 0; i < backend.workers; ++i) {
      workers_.emplace_back(backend, service_, builder.AddCompletionQueue());
    }
    server_ = builder.BuildAndStart();
    if (!server_) throw std::runtime_error("cannot listen on " + FormatAddress(host, port));
    address_ = FormatAddress(host, static_cast<uint16_t>(bound_port));
    for (GrpcppWorker& worker : workers_) worker.Start();
  }

  std::vector<std::string> addresses() const override { return {address_}; }

  void Drain(protocol::Instant deadline) override {
    deadline_ = deadline;
    for (GrpcppWorker& worker : workers_) worker.Drain();
  }

  void Stop() override {
    server_->Shutdown(std::chrono::system_clock::now() +
                      (deadline_ - std::chrono::steady_clock::now()));
    for (GrpcppWorker& worker : workers_) worker.Stop();
  }

 private:
  grpc::AsyncGenericService service_;
  std::deque<GrpcppWorker> workers_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
  protocol::Instant deadline_;
};

}  // namespace

std::unique_ptr<Engine> StartGrpcppEngine(const protocol::Backend& backend, const std::string& host,
                                          uint16_t port) {
  return std::make_unique<GrpcppEngine>(backend, host, port);
}

}  // namespace lull::net
