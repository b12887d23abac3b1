#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/transport/direct/stream.h"

struct nghttp2_session;

namespace lull {
inline namespace client_v1 {

// What each request on a channel says.
struct RequestHeaders {
  std::string scheme;
  std::string authority;
  std::string user_agent;
  std::string authorization;  // left out if empty
};

// The client's side of one HTTP/2 connection, from streams to bytes and back. nghttp2 does the
// work. It knows no socket. Messages are taken as they come, so the receive windows are kept open.
class Http2Session {
 public:
  using StreamId = int32_t;

  // A stream that the session can carry.
  class Passenger : public Http2Stream {
   public:
    using Http2Stream::Http2Stream;

    // The session has let go of the stream. Only within Receive(), Serialize() and FailAll().
    virtual void End(RpcStatus status) = 0;
    virtual void OnAllSent() = 0;

   protected:
    ~Passenger() = default;
  };

  // Serialize() stops once the output is this long.
  static constexpr size_t kOutputHighWater = 128 * 1024;

  explicit Http2Session(const RequestHeaders& headers);

  // Whether the server has sent its settings.
  bool greeted() const { return greeted_; }
  // Whether it will never take another stream, as after a GOAWAY.
  bool spent() const;
  // Whether it takes one now.
  bool has_room() const;
  bool empty() const { return streams_.empty(); }
  // Why the connection is of no more use.
  const std::optional<std::string>& fault() const { return fault_; }
  void Break(std::string fault) {
    if (!fault_) fault_ = std::move(fault);
  }

  // Requires has_room(). The stream stays until it ends or is cancelled.
  StreamId Start(Passenger& stream, Clock::time_point now);
  // The stream has more that is unsent.
  void Resume(StreamId id);
  void Cancel(StreamId id);
  void Ping();
  void FailAll(const Error& error);

  void Receive(std::string_view bytes);
  // Appends to output() whatever is due and that flow control allows.
  void Serialize();
  std::string& output() { return output_; }

 private:
  struct Callbacks;

  Passenger* Find(StreamId id) const;
  // Does nothing without a status.
  void End(StreamId id, std::optional<RpcStatus> status);
  void Expect(ptrdiff_t result);

  const RequestHeaders& headers_;
  std::unique_ptr<nghttp2_session, void (*)(nghttp2_session*)> session_{nullptr, nullptr};
  std::map<StreamId, Passenger*> streams_;
  std::string output_;
  std::optional<std::string> fault_;
  bool greeted_ = false;
};

}  // namespace client_v1
}  // namespace lull
