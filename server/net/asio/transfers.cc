#include "server/net/asio/transfers.h"

#include <liburing.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "common/check.h"
#include "server/log/log.h"

namespace lull::net {
namespace {

constexpr int kSendFlags = MSG_DONTWAIT | MSG_NOSIGNAL;

// A sandbox may let a ring be set up and not let it be used.
bool Works(io_uring& ring) {
  io_uring_prep_nop(io_uring_get_sqe(&ring));
  if (io_uring_submit_and_wait(&ring, 1) != 1) return false;
  io_uring_cq_advance(&ring, 1);
  return (ring.features & IORING_FEAT_NATIVE_WORKERS) != 0;
}

}  // namespace

std::optional<int> Transfer::left() const {
  const cmsghdr* const header = CMSG_FIRSTHDR(&message_);
  if (header == nullptr || header->cmsg_level != IPPROTO_TCP || header->cmsg_type != TCP_CM_INQ) {
    return std::nullopt;
  }
  int left = 0;
  std::memcpy(&left, CMSG_DATA(header), sizeof left);
  return left;
}

void Transfers::RingCloser::operator()(io_uring* ring) const {
  io_uring_queue_exit(ring);
  delete ring;
}

Transfers::Transfers(bool use_io_uring) {
  if (!use_io_uring) return;
  auto ring = std::make_unique<io_uring>();
  if (io_uring_queue_init(kCapacity, ring.get(), 0) == 0) ring_.reset(ring.release());
  if (ring_ && !Works(*ring_)) ring_.reset();
  if (!ring_) LogDebug("io_uring is not to be had, so system calls go one at a time");
}

const Transfer& Transfers::AddReceive(int descriptor, std::span<char> into, bool ask_left) {
  Transfer& transfer = transfers_.at(count_++);
  transfer.descriptor_ = descriptor;
  transfer.receives_ = true;
  transfer.data_ = {into.data(), into.size()};
  transfer.message_ = {nullptr, 0, &transfer.data_, 1, nullptr, 0, 0};
  if (ask_left) {
    transfer.control_ = {};
    transfer.message_.msg_control = transfer.control_.data();
    transfer.message_.msg_controllen = transfer.control_.size();
  }
  return transfer;
}

const Transfer& Transfers::AddSend(int descriptor, std::string_view bytes) {
  Transfer& transfer = transfers_.at(count_++);
  transfer.descriptor_ = descriptor;
  transfer.receives_ = false;
  transfer.data_ = {const_cast<char*>(bytes.data()), bytes.size()};
  return transfer;
}

void Transfers::Run() {
  const std::span<Transfer> transfers(transfers_.data(), std::exchange(count_, 0));
  if (ring_ && transfers.size() > 1) return RunInRing(transfers);
  for (Transfer& each : transfers) {
    each.result_ = each.receives_
                       ? recvmsg(each.descriptor_, &each.message_, MSG_DONTWAIT)
                       : send(each.descriptor_, each.data_.iov_base, each.wanted(), kSendFlags);
    if (each.result_ < 0) each.result_ = -errno;
  }
}

// With MSG_DONTWAIT, an entry completes as it is submitted.
void Transfers::RunInRing(std::span<Transfer> transfers) {
  for (Transfer& each : transfers) {
    io_uring_sqe* const entry = io_uring_get_sqe(ring_.get());
    if (each.receives_) {
      io_uring_prep_recvmsg(entry, each.descriptor_, &each.message_, MSG_DONTWAIT);
    } else {
      io_uring_prep_send(entry, each.descriptor_, each.data_.iov_base, each.wanted(), kSendFlags);
    }
    io_uring_sqe_set_data(entry, &each);
  }
  for (size_t left = transfers.size(); left > 0;) {
    const int result = io_uring_submit_and_wait(ring_.get(), 1);
    Check(result >= 0 || result == -EINTR || result == -EAGAIN || result == -ENOMEM,
          "a ring that has worked goes on working");
    std::array<io_uring_cqe*, kCapacity> completions{};
    const unsigned count = io_uring_peek_batch_cqe(ring_.get(), completions.data(), kCapacity);
    for (const io_uring_cqe* completion : std::span(completions).first(count)) {
      static_cast<Transfer*>(io_uring_cqe_get_data(completion))->result_ = completion->res;
    }
    io_uring_cq_advance(ring_.get(), count);
    left -= count;
  }
}

}  // namespace lull::net
