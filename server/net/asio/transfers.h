#pragma once

#include <sys/socket.h>

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

struct io_uring;

namespace lull::net {

// One receive or send that never blocks.
class Transfer {
 public:
  size_t wanted() const { return data_.iov_len; }
  // How many bytes it moved, or the negative of its errno.
  ssize_t result() const { return result_; }
  // After a receive that asked: how much is left, counting the end of input as 1.
  std::optional<int> left() const;

 private:
  friend class Transfers;

  int descriptor_ = -1;
  bool receives_ = false;
  iovec data_{};
  msghdr message_{};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control_{};
  ssize_t result_ = 0;
};

// Makes several transfers in one system call, through io_uring, or else in one each. Nothing is in
// flight outside Run(), so the two ways differ only in cost. For one thread.
class Transfers {
 public:
  static constexpr size_t kCapacity = 32;

  // Goes without io_uring if the kernel is older than 5.12 or forbids it.
  explicit Transfers(bool use_io_uring);

  // What these return is valid from Run() until the next of them.
  // Only a socket with TCP_INQ may ask what is left. On a Unix socket, the room for that answer
  // would take in any descriptors that the peer sent.
  const Transfer& AddReceive(int descriptor, std::span<char> into, bool ask_left);
  const Transfer& AddSend(int descriptor, std::string_view bytes);
  void Run();

 private:
  struct RingCloser {
    void operator()(io_uring* ring) const;
  };

  void RunInRing(std::span<Transfer> transfers);

  std::unique_ptr<io_uring, RingCloser> ring_;
  std::array<Transfer, kCapacity> transfers_;
  size_t count_ = 0;
};

}  // namespace lull::net
