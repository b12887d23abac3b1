#include "client/transport/direct/connection.h"

#include <utility>

namespace lull {
inline namespace client_v1 {
namespace {

// After a failed send. It bounds the reading from a server that has shut only one direction.
constexpr int kMaxLastReads = 256;

}  // namespace

Http2Connection::Http2Connection(const Shared& shared, const SocketAddress& address)
    : shared_(shared), link_(address, shared.tls, shared.host), session_(shared.headers) {
  if (link_.descriptor() >= 0 && !shared.poller.Add(link_.descriptor(), *this)) {
    session_.Break(LastSystemError());
  }
}

Http2Connection::~Http2Connection() { shared_.poller.Remove(link_.descriptor()); }

Clock::time_point Http2Connection::Advance(Clock::time_point now) {
  const Clock::time_point due = KeepAlive(now);
  Flush();
  return due;
}

void Http2Connection::OnReady(bool input) {
  blocked_ = false;
  if (input && !fault()) {
    while (Receive() && link_.has_read_ahead()) {
    }
  }
  shared_.on_activity();
}

bool Http2Connection::Receive() {
  Link::Moved received = link_.Receive(shared_.scratch);
  if (received.fault) session_.Break(std::move(*received.fault));
  if (received.size == 0) return false;
  heard_ = true;
  session_.Receive({shared_.scratch.data(), received.size});
  return true;
}

void Http2Connection::Flush() {
  for (bool more = true; more && !blocked_ && !fault();) {
    session_.Serialize();
    more = session_.output().size() >= Http2Session::kOutputHighWater;
    SendOutput();
  }
  const bool needs_room = blocked_ && !link_.awaits_input();
  if (std::exchange(watches_for_room_, needs_room) != needs_room) {
    shared_.poller.WatchForRoom(link_.descriptor(), needs_room);
  }
}

void Http2Connection::SendOutput() {
  std::string& output = session_.output();
  size_t done = 0;
  while (done < output.size() && !blocked_) {
    Link::Moved sent = link_.Send(std::string_view{output}.substr(done));
    if (sent.fault) {
      // Answers may have come before the end.
      for (int reads = 0; session_.greeted() && reads < kMaxLastReads && Receive();) ++reads;
      session_.Break(std::move(*sent.fault));
      return;
    }
    done += sent.size;
    blocked_ = sent.size == 0;
  }
  output.erase(0, done);
}

Clock::time_point Http2Connection::KeepAlive(Clock::time_point now) {
  // Silence counts across RPCs, or those that time out sooner would hide it for ever.
  if (session_.empty() && (heard_ || !pinged_)) return Clock::time_point::max();
  if (std::exchange(heard_, false)) {
    pinged_ = false;
  } else if (now < silence_due_) {
    return silence_due_;
  } else if (std::exchange(pinged_, true)) {
    session_.Break("the server does not answer pings");
  } else {
    session_.Ping();
  }
  return silence_due_ = now + kKeepalive;
}

}  // namespace client_v1
}  // namespace lull
