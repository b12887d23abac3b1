#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/buffers/buffer_pool.h"

struct nghttp2_session;

namespace lull::protocol::grpc {

using StreamId = int32_t;

// The server's side of one HTTP/2 connection, from bytes to events and back. nghttp2 does the work.
// Events come only from within Receive() and Serialize().
//
// The connection's receive window is kept open. A stream's is opened only by Grant().
class Transport {
 public:
  static constexpr size_t kInitialWindow = 65535;
  // Serialize() stops once the output is this long.
  static constexpr size_t kOutputHighWater = 128 * 1024;

  class StreamEvents {
   public:
    virtual void OnHeader(std::string_view name, std::string_view value) = 0;
    virtual void OnHeadersEnd() = 0;
    virtual void OnData(std::string_view bytes) = 0;
    // Where OnData() would put more bytes. It need not copy those that lie there already.
    virtual std::span<char> DataRoom() = 0;
    virtual void OnRequestEnd() = 0;
    // The last event. It may destroy the stream.
    virtual void OnClose() = 0;

    // After SendData(): how much is left, and an order to append the next `size` bytes to `out`.
    virtual size_t unsent() const = 0;
    virtual void MoveUnsent(size_t size, Buffer& out) = 0;

   protected:
    ~StreamEvents() = default;
  };

  class Events {
   public:
    virtual StreamEvents& OnStream(StreamId id) = 0;
    virtual void OnPingAck() = 0;

   protected:
    ~Events() = default;
  };

  struct Header {
    std::string_view name;  // a literal
    std::string_view value;
    bool value_is_literal = true;
  };
  using Headers = std::initializer_list<Header>;

  Transport(Events& events, BufferPool& pool, Buffer& output);
  ~Transport();

  void Receive(std::string_view bytes);
  // In the middle of a long DATA frame: the place in its stream for the next bytes.
  std::span<char> ReceiveRoom() const;
  // Appends to the output whatever is due and that flow control allows.
  void Serialize();

  // Whether the peer has sent its preface and settings.
  bool greeted() const { return greeted_; }
  // True when both sides are done, or after an error that ends the connection.
  bool finished() const;
  bool can_send_data() const;
  size_t queued_frames() const;

  void SendHeaders(StreamId id, Headers headers, bool end_stream);
  // Sends the stream's unsent() bytes. Do not call it again until they are gone.
  void SendData(StreamId id, StreamEvents& stream);
  void Cancel(StreamId id);

  // How much the peer may still send on a stream.
  size_t Window(StreamId id) const;
  void Grant(StreamId id, size_t bytes);

  // The two steps of a graceful shutdown. The first asks for a ping's answer, by which time the
  // streams that the peer opened unawares have arrived.
  void AnnounceShutdown();
  void RefuseNewStreams();

 private:
  struct Callbacks;

  void Expect(int result);

  Events& events_;
  Buffer& output_;
  nghttp2_session* session_ = nullptr;
  size_t header_bytes_ = 0;   // of the block that is arriving
  StreamId data_stream_ = 0;  // of the frame that is arriving
  size_t data_left_ = 0;      // of that, if it is unpadded data
  bool greeted_ = false;
  bool refusing_ = false;
  bool broken_ = false;
};

}  // namespace lull::protocol::grpc
