#pragma once

#include <boost/endian/buffers.hpp>
#include <boost/endian/conversion.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/protocol/memcache/request.h"
#include "server/protocol/memcache/responder.h"

// A packet is a header, then extras, a key and a value. Its numbers are big-endian.

namespace lull::protocol::memcache::binary {

struct Header {
  uint8_t magic;
  uint8_t opcode;
  boost::endian::big_uint16_buf_t key_size;
  uint8_t extras_size;
  uint8_t data_type;
  boost::endian::big_uint16_buf_t status;     // unused in a request
  boost::endian::big_uint32_buf_t body_size;  // of all that follows the header
  boost::endian::big_uint32_buf_t opaque;
  boost::endian::big_uint64_buf_t cas;
};

static_assert(sizeof(Header) == 24);

enum class Status : uint8_t {
  kSuccess = 0x00,
  kNotFound = 0x01,
  kExists = 0x02,
  kTooLarge = 0x03,
  kInvalid = 0x04,
  kNotStored = 0x05,
  kNotANumber = 0x06,
  kAuthError = 0x20,
  kAuthContinue = 0x21,
  kUnknownCommand = 0x81,
  kOutOfMemory = 0x82,
};

// Takes a number off the front of `bytes`, which must be long enough.
template <std::unsigned_integral T>
T TakeNumber(std::string_view& bytes) {
  const auto* const first = reinterpret_cast<const unsigned char*>(bytes.data());
  bytes.remove_prefix(sizeof(T));
  return boost::endian::endian_load<T, sizeof(T), boost::endian::order::big>(first);
}

// The bytes of a number, as Decimal has its digits.
template <std::unsigned_integral T>
class BigEndian {
 public:
  explicit BigEndian(T number) : swapped_(boost::endian::native_to_big(number)) {}

  std::string_view view() const { return {reinterpret_cast<const char*>(&swapped_), sizeof(T)}; }

 private:
  T swapped_;
};

struct Response {
  Status status = Status::kSuccess;
  uint64_t cas = 0;
  std::string_view extras{};
  std::string_view key{};
  store::Value value{};
};

// The caller reserves room for a value that is longer than a reply line.
void Respond(const Request& request, const Response& response, Responder& responder);
// Responds, unless the request is a quiet one.
Verdict Succeed(const Request& request, const Response& response, Responder& responder);
// Responds with memcached's words for the status, also to a quiet request.
Verdict Fail(const Request& request, Status status, Responder& responder);

// These settle an error while parsing. `message` is a constant.
void Refuse(Request& request, Status status);
void Refuse(Request& request, Status status, std::string_view message);

}  // namespace lull::protocol::memcache::binary
