#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/buffers/buffer_budget.h"
#include "server/protocol/context.h"

namespace lull::protocol {

// How often to try again for buffer memory.
inline constexpr std::chrono::milliseconds kStarvedRetryInterval{10};
// How long a peer that makes no progress may hold buffer memory while others are short of it.
inline constexpr std::chrono::seconds kStallTime{2};

// From this length on, a value costs more to copy than a system call of its own does.
inline constexpr size_t kLongValue = 32 * 1024;

// Bounds how long one receive or send of a long value keeps the worker from its other connections.
inline constexpr size_t kMaxDirectTransfer = 2 * 1024 * 1024;

// The most that a session is given to Receive() at once, other than in its ReceiveRoom().
inline constexpr size_t kMaxReceiveSize = 64 * 1024;

// As "127.0.0.1:80" or "[::1]:80". Both ends of a Unix socket are its path and ":0".
struct Endpoints {
  std::string local;
  std::string peer;
};

// One connection's protocol state: bytes in, bytes out, and no socket. For its worker alone.
//
// The owner calls Work() after anything has happened, sends output(), and then does as the result
// says. It may destroy the session at any time that it is not at_writer().
class Session {
 public:
  // What the owner provides.
  class Host {
   public:
    // Asks for a call of Work() in this turn of the event loop. It does not call back.
    virtual void Wake() = 0;
    virtual BufferAccount& account() = 0;
    virtual uint16_t local_port() const = 0;
    // It asks the kernel.
    virtual Endpoints FindEndpoints() = 0;
    // Whether output waits for the peer to read. The session gets a turn when that begins.
    virtual bool peer_is_slow() const = 0;
    // Sends as much of these as the peer takes at once, in order, and returns how much that was.
    virtual size_t SendNow(std::span<const std::string_view> pieces) = 0;

   protected:
    ~Host() = default;
  };

  // What a session needs before it can do more.
  struct Needs {
    bool input = false;
    bool another_turn = false;  // once the output is sent
    bool close = false;         // once the output is sent
    bool memory = false;        // the buffer budget has refused it
    Instant wake_at = Instant::max();
  };

  virtual ~Session() = default;

  // Where the rest of a long request belongs, if one is under way. Reading it there saves a copy.
  // The peer owes at least that much.
  virtual std::span<char> ReceiveRoom() { return {}; }
  // The owner has filled the first `size` bytes of that.
  virtual void ReceivedInRoom(size_t /*size*/) {}
  // Takes all of `bytes`, which are valid only during the call.
  virtual void Receive(std::string_view bytes) = 0;
  // The peer will send no more, but may still be reading.
  virtual void EndInput() = 0;
  // The server is stopping, or the peer has long been idle: finish what has begun, then ask to
  // close.
  virtual void Drain() = 0;

  // A hint that Work() is to come. It may parse the next request, to learn its key.
  virtual void Prefetch(store::Prefetch /*stage*/) {}
  // Does a bounded amount of work, and none that would add to a large unsent output.
  virtual Needs Work() = 0;
  // The bytes to send, from which the owner consumes. Null while the writer has them.
  virtual Buffer* output() = 0;
  virtual bool at_writer() const = 0;

  // Whether the peer has done all that the handshake timeout covers.
  virtual bool established() const = 0;
  // Whether something is under way that makes a silent connection no idle one.
  virtual bool in_use() const = 0;
};

// Called on any worker.
using SessionFactory = std::function<std::unique_ptr<Session>(Context&, Session::Host&)>;

}  // namespace lull::protocol
