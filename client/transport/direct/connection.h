#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "client/transport/direct/poller.h"
#include "client/transport/direct/session.h"
#include "client/transport/sockets/link.h"

namespace lull {
inline namespace client_v1 {

// Moves bytes between a link and an HTTP/2 session, and notices a server that has gone silent.
class Http2Connection final : private Poller::Handler {
 public:
  // What a channel's connections share.
  struct Shared {
    Poller& poller;
    const std::span<char> scratch;  // to receive into
    const std::optional<TlsContext>& tls;
    const std::string host;
    const RequestHeaders headers;
    const std::function<void()> on_activity;
  };

  Http2Connection(const Shared& shared, const SocketAddress& address);
  ~Http2Connection();

  Http2Session& session() { return session_; }
  bool reached_host() const { return link_.connected(); }
  // Why it is of no more use.
  const std::optional<std::string>& fault() const { return session_.fault(); }

  // Sends what it can. Returns when to call it again, besides after each activity or change.
  Clock::time_point Advance(Clock::time_point now);

 private:
  void OnReady(bool input) override;
  // False if nothing came.
  bool Receive();
  void Flush();
  void SendOutput();
  Clock::time_point KeepAlive(Clock::time_point now);

  const Shared& shared_;
  Link link_;
  Http2Session session_;
  bool blocked_ = false;  // a send was cut short, and the link has shown no event since
  bool watches_for_room_ = false;

  bool heard_ = true;  // since the silence was last timed
  bool pinged_ = false;
  Clock::time_point silence_due_;
};

}  // namespace client_v1
}  // namespace lull
