#include "client/transport/direct/transport.h"

#include <array>
#include <utility>

#include "client/transport/direct/channel.h"

namespace lull {
inline namespace client_v1 {
namespace {

class DirectTransport final : public Transport {
 public:
  explicit DirectTransport(const TransportOptions& options) : options_(options) {
    if (const auto& tls = options.credentials.tls) tls_.emplace(*tls, TlsContext::Payload::kHttp2);
  }

  std::unique_ptr<Channel> Connect(const NodeAddress& node,
                                   std::function<void()> on_activity) override {
    const Credentials& credentials = options_.credentials;
    credentials.CheckFor(node);
    RequestHeaders headers{tls_ ? "https" : "http", credentials.AuthorityOf(node), UserAgent(),
                           credentials.authorization};
    return std::make_unique<DirectChannel>(
        node, resolver_,
        Http2Connection::Shared{poller_, scratch_, tls_, node.host, std::move(headers),
                                std::move(on_activity)},
        options_.max_backoff);
  }

  void Wait(Clock::time_point deadline) override { poller_.Wait(deadline); }
  void Dispatch() override { poller_.Dispatch(); }
  void Wake() override { poller_.Wake(); }
  StandIn* stand_in() override { return &poller_; }

 private:
  const TransportOptions options_;
  std::optional<TlsContext> tls_;
  Poller poller_;
  Resolver resolver_{poller_};
  std::array<char, 128 * 1024> scratch_;
};

}  // namespace

std::unique_ptr<Transport> MakeDirectTransport(const TransportOptions& options) {
  return std::make_unique<DirectTransport>(options);
}

}  // namespace client_v1
}  // namespace lull
