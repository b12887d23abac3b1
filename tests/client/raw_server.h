#pragma once

#include <gtest/gtest.h>
#include <sys/socket.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "tests/support/http2_frames.h"
#include "tests/support/reserved_port.h"

namespace lull::test {

// The server's end of a connection, which the test's own thread drives frame by frame.
class RawPeer {
 public:
  struct Frame {
    uint32_t stream = 0;
    std::string payload;
  };

  explicit RawPeer(Descriptor socket) : socket_(std::move(socket)) {}

  void Send(std::string_view bytes) const {
    ASSERT_EQ(send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL), std::ssize(bytes));
  }

  // Skips frames of other types.
  Frame Await(http2::Type type) {
    if (!std::exchange(had_preface_, true)) Take(http2::kPreface.size());
    for (;;) {
      const std::string header = Take(9);
      Frame frame{Number(header.substr(5)), Take(Number(header.substr(0, 3)))};
      if (header[3] == type) return frame;
    }
  }

  // The stream of the next call, once its first request has come.
  uint32_t AwaitRequest() {
    const uint32_t stream = Await(http2::kHeaders).stream;
    while (Await(http2::kData).stream != stream) {
    }
    return stream;
  }

 private:
  static uint32_t Number(std::string_view bytes) {
    uint32_t number = 0;
    for (const unsigned char byte : bytes) number = number << 8 | byte;
    return number;
  }

  std::string Take(size_t size) {
    while (input_.size() < size) {
      if (!ReadSome(socket_, input_)) throw std::runtime_error("the client has closed");
    }
    std::string taken = input_.substr(0, size);
    input_.erase(0, size);
    return taken;
  }

  Descriptor socket_;
  std::string input_;
  bool had_preface_ = false;
};

class RawServer {
 public:
  RawServer() { Checked(listen(port_.descriptor(), 8), "cannot listen"); }

  std::string address() const { return port_.address(); }
  uint16_t port() const { return port_.number(); }

  RawPeer AcceptSilently() const {
    return RawPeer(Opened(accept4(port_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC)));
  }

  RawPeer Accept(const std::string& settings = "") const {
    RawPeer peer = AcceptSilently();
    peer.Send(http2::Frame(http2::kSettings, 0, 0, settings));
    peer.Await(http2::kSettings);
    peer.Send(http2::Frame(http2::kSettings, http2::kAck, 0));
    return peer;
  }

 private:
  const ReservedPort port_;
};

}  // namespace lull::test
