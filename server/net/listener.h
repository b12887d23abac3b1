#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <string>

#include "common/descriptor.h"

namespace lull::net {

// A non-blocking socket that has its address, and refuses connections until Listen(). Failures are
// thrown as std::runtime_error, which names the address, the cause and the `settings` to look at.
class Listener {
 public:
  // `host` is numeric. A peer that is silent for `keepalive` is probed, unless that is 0.
  static Listener OnPort(const std::string& host, uint16_t port, std::chrono::seconds keepalive,
                         std::string settings);
  // The socket's mode is 0660. It replaces one that a dead server has left behind. It listens at
  // once, or it would look like one itself.
  static Listener OnPath(const std::string& path, std::string settings);

  Listener(Listener&&) = default;
  ~Listener() { Close(); }

  // As "127.0.0.1:80", "[::1]:80" or "unix:/run/lull/grpc.sock", and safe to print.
  const std::string& address() const { return address_; }
  uint16_t port() const { return port_; }
  int descriptor() const { return socket_.get(); }

  void Listen();
  void Close();

 private:
  Listener(int family, std::string address, std::string settings);

  void Require(bool succeeded) const;

  std::string address_;
  std::string settings_;
  Descriptor socket_;
  uint16_t port_ = 0;
  std::string path_;
  ino_t inode_ = 0;  // of what was made at the path
};

}  // namespace lull::net
