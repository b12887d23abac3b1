#pragma once

#include <cstdint>
#include <string>

namespace lull::protocol::grpc {

// The gRPC status codes that the server gives.
enum class Code : uint8_t {
  kOk = 0,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kOutOfRange = 11,
  kUnimplemented = 12,
  kInternal = 13,
  kUnavailable = 14,
  kUnauthenticated = 16,
};

struct Status {
  Code code = Code::kOk;
  std::string message{};

  bool ok() const { return code == Code::kOk; }
};

inline Status MalformedRequest() {
  return {Code::kInternal, "the request is not a valid Protocol Buffers message"};
}

inline Status ShuttingDown() { return {Code::kUnavailable, "the server is shutting down"}; }

inline Status OutOfBufferMemory() {
  return {Code::kUnavailable, "the server's buffer-memory is used up; try again"};
}

}  // namespace lull::protocol::grpc
