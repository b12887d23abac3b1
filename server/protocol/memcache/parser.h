#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "server/access/access.h"
#include "server/buffers/buffer.h"
#include "server/buffers/buffer_vector.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/request.h"
#include "server/store/store.h"

namespace lull::protocol::memcache {

// With its line end. A multiget may be longer: its keys are then taken as they arrive.
inline constexpr size_t kMaxLineSize = 16 * 1024;

// Turns one connection's bytes into requests, a window at a time. How the bytes are split changes
// nothing about the requests, and the work stays linear. The first byte decides for good whether
// they are text or binary.
class Parser {
 public:
  struct Parsed {
    size_t consumed = 0;
    size_t commands = 0;
    size_t wanted = 0;  // the length of the next request, if it has declared one
  };

  Parser(const store::Store& store, BufferAccount& account, size_t max_requests);

  // `input` starts at the first byte not yet consumed, and the requests point into it.
  // A stranger's window is one request, since that may change its role.
  Parsed Parse(std::string_view input, Role role);
  std::span<const Request> requests() const { return requests_.span(); }
  // Frees the requests. It comes between any two calls of Parse() that yield some.
  void Forget();

  // Once there is one, nothing more is parsed.
  Ending ending() const { return ending_; }

 private:
  enum class State : uint8_t { kFirstByte, kLine, kPacket, kKeys, kSkippingData, kSkippingLine };

  // How a protocol carries a value.
  struct Framing {
    std::string_view terminator;
    WriteHandler refuse_too_large;
  };

  // Each returns how many bytes it consumed, which is 0 if it needs more.
  size_t TakeNext(std::string_view input);
  size_t TakeFirstRequest(std::string_view input);
  size_t TakeLine(std::string_view input);
  size_t TakeLongLine(std::string_view input);
  size_t TakePacket(std::string_view input);
  size_t TakeData(std::string_view input, size_t head_size, Framing framing, Request& request);
  size_t TakeKey(std::string_view input);
  size_t StartKeys(std::string_view input, const Request& request);
  size_t SkipData(std::string_view input);
  size_t SkipLine(std::string_view input);

  Sequel Interpret(std::string_view line, Request& request);
  bool HasRoomForRequest();
  void Add(const Request& request);

  const store::Store& store_;
  const size_t max_requests_;
  BufferVector<Request> requests_;
  Buffer decoded_keys_;  // never grows, since requests point into it
  size_t commands_ = 0;
  bool window_closed_ = false;

  Role role_ = Role::kWriter;
  State state_ = State::kFirstByte;
  State between_requests_ = State::kLine;
  Ending ending_ = Ending::kNone;
  // Of an incomplete line, key or request: how much has been searched, and how much it needs.
  size_t searched_ = 0;
  size_t wanted_ = 0;
  size_t left_to_skip_ = 0;
  Request each_key_;
};

}  // namespace lull::protocol::memcache
