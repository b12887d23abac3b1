#include "common/printable.h"
#include "grpc/health/v1/health.pb.h"
#include "server/protocol/grpc/methods.h"

namespace lull::protocol::grpc {
namespace {

using ::grpc::health::v1::HealthCheckRequest;
using ::grpc::health::v1::HealthCheckResponse;

// Every service, and the server as a whole (the empty name), is serving until the server drains.
class Health final : public Handler {
 public:
  Health(const Environment& environment, bool watching)
      : Handler(environment), watching_(watching) {}

  Status Accept(std::string_view request) override {
    HealthCheckRequest message;
    if (Status status = Parse(request, message); !status.ok()) return status;
    if (message.service().empty() || HasService(message.service())) {
      Report(context().draining ? HealthCheckResponse::NOT_SERVING : HealthCheckResponse::SERVING);
    } else if (watching_) {
      Report(HealthCheckResponse::SERVICE_UNKNOWN);
    } else {
      return {Code::kNotFound, "there is no service " + Printable(message.service(), 200)};
    }
    return {};
  }

  void SayFarewell() override {
    if (reported_ == HealthCheckResponse::SERVING) Report(HealthCheckResponse::NOT_SERVING);
  }

 private:
  void Report(HealthCheckResponse::ServingStatus status) {
    HealthCheckResponse response;
    response.set_status(status);
    Reply(response);
    reported_ = status;
  }

  const bool watching_;
  HealthCheckResponse::ServingStatus reported_ = HealthCheckResponse::UNKNOWN;
};

}  // namespace

HandlerPtr MakeHealthCheck(const Handler::Environment& environment) {
  return MakeHandler<Health>(environment, false);
}

HandlerPtr MakeHealthWatch(const Handler::Environment& environment) {
  return MakeHandler<Health>(environment, true);
}

}  // namespace lull::protocol::grpc
