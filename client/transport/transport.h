#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "client/calls/limits.h"
#include "client/fleet/address.h"
#include "client/transport/credentials.h"
#include "client/transport/status.h"
#include "common/version.h"

// All that the client asks of gRPC: open a call, send messages, and get messages and a status.
//
// Except where it says otherwise, a transport and all that it has made are for one thread at a
// time. Nothing blocks but the waits. Listeners hear only from within Channel::Advance() and the
// dispatches.
namespace lull {
inline namespace client_v1 {

// The pause between attempts to connect grows from this.
inline constexpr std::chrono::milliseconds kFirstBackoff{100};
// While an RPC is open, this much silence brings a ping, and as much again ends the connection.
// With none open there are no pings, so that the server's idle-timeout can work.
inline constexpr std::chrono::milliseconds kKeepalive{10'000};

inline std::string UserAgent() { return "lull-cpp/" + std::string(ReleaseVersion()); }

struct TransportOptions {
  explicit TransportOptions(const ClientOptions& options)
      : kind(options.transport), credentials(options), max_backoff(options.max_reconnect_backoff) {}

  TransportKind kind;
  Credentials credentials;
  std::chrono::milliseconds max_backoff;
};

struct RpcOptions {
  std::string_view method;  // a literal, such as "/lull.v1.Cache/Get"
  // The only request, unless they are a stream.
  std::optional<std::string> request{};
  Clock::time_point deadline = Clock::time_point::max();
  // While the server cannot be reached, wait rather than fail.
  bool wait_for_server = false;
};

// One RPC. Destroying it cancels it, and its listener hears no more.
class Rpc {
 public:
  class Listener {
   public:
    // `message` is valid only meanwhile. With false, the RPC ends with MismatchedReply(). It must
    // not destroy the RPC.
    virtual bool OnMessage(std::string_view message) = 0;
    // The last event. It may destroy the RPC.
    virtual void OnEnd(RpcStatus status) = 0;

   protected:
    ~Listener() = default;
  };

  virtual ~Rpc() = default;

  // For a stream of requests: whether it is on a connection, and the last one has left.
  virtual bool writable() const = 0;
  // Copies the pieces, as one message. Requires writable().
  virtual void Send(std::span<const std::string_view> pieces) = 0;
};

// The way to one server. It connects on first use, and again as needed. Its RPCs go before it does.
class Channel {
 public:
  virtual ~Channel() = default;

  virtual std::unique_ptr<Rpc> Open(RpcOptions options, Rpc::Listener& listener) = 0;
  // Connects, sends and keeps time. Call it after anything has been done to the channel or its
  // RPCs, after each activity, and at the time that it returns.
  virtual Clock::time_point Advance(Clock::time_point now) = 0;
};

// Lets a second thread wait for input in place of the one that is in Transport::Wait(), which then
// sleeps through it. Until End(), nothing else notices input.
class StandIn {
 public:
  virtual void Begin() = 0;
  // While others use the transport. It may return for no reason.
  virtual void AwaitInput() = 0;
  virtual void DispatchInput() = 0;
  // Ends the wait, or the next one.
  virtual void Interrupt() = 0;
  virtual void End() = 0;

 protected:
  ~StandIn() = default;
};

// Its channels go before it does.
class Transport {
 public:
  virtual ~Transport() = default;

  // `on_activity` is called whenever something has happened on the channel, and must only take
  // note. Throws std::invalid_argument if the credentials do not suit the node.
  virtual std::unique_ptr<Channel> Connect(const NodeAddress& node,
                                           std::function<void()> on_activity) = 0;

  // For one thread, while others use the transport. It may return for no reason.
  virtual void Wait(Clock::time_point deadline) = 0;
  // For the same thread. Acts on what Wait() found.
  virtual void Dispatch() = 0;
  // For any thread, at any time. Ends the wait, or the next one.
  virtual void Wake() = 0;

  // Null if only the waiting thread may use the transport.
  virtual StandIn* stand_in() = 0;
};

}  // namespace client_v1
}  // namespace lull
