#pragma once

#include <boost/circular_buffer.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "loadgen/drivers/endpoint.h"
#include "loadgen/drivers/text_protocol.h"
#include "loadgen/workload/request.h"

namespace lull::loadgen {

// One non-blocking connection that pipelines requests. When it breaks, all of them fail, and the
// next request opens it again. Its buffers only grow, so a steady load allocates nothing.
class Wire {
 public:
  // It registers itself with `epoll`, so it must not move. Requests that end go to `ended`.
  Wire(const TextProtocol& protocol, const Endpoint& endpoint, int epoll,
       std::vector<Request*>& ended)
      : protocol_(protocol), endpoint_(endpoint), epoll_(epoll), ended_(ended) {}
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;

  void Queue(Request& request);
  // Sends all that is queued in one call, connecting first if need be.
  void Flush();
  void Receive();
  // Replies come in order, so one that is late takes the connection with it.
  void FailIfSentBefore(Clock::time_point limit);

  bool has_unsent() const { return !output_.empty(); }
  uint64_t reconnects() const { return reconnects_; }

 private:
  bool Open();
  void AwaitRoom(bool wanted);
  Decoded DecodeLine();
  void Decode(Clock::time_point now);
  void Break(const Failure& failure);

  const TextProtocol& protocol_;
  const Endpoint& endpoint_;
  const int epoll_;
  std::vector<Request*>& ended_;

  std::optional<Link> link_;
  bool awaits_welcome_ = false;
  Clock::time_point reopen_at_;
  bool was_broken_ = false;
  bool awaits_room_ = false;
  uint64_t reconnects_ = 0;

  boost::circular_buffer<Request*> pending_;
  std::string output_;
  size_t output_sent_ = 0;
  std::vector<char> input_;
  size_t input_size_ = 0;
  ReplyCursor cursor_;
};

}  // namespace lull::loadgen
