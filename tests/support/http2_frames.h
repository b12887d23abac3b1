#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/grpc/prefix.h"

// HTTP/2 and gRPC by hand, for what no library would send.
namespace lull::test::http2 {

inline constexpr std::string_view kPreface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

enum Type : char { kData, kHeaders, kReset = 3, kSettings, kPing = 6, kGoAway, kWindowUpdate };
enum Flag : char { kEndStream = 1, kAck = 1, kEndHeaders = 4 };

inline std::string BigEndian(uint32_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16),
          static_cast<char>(number >> 8), static_cast<char>(number)};
}

inline std::string Frame(Type type, int flags, uint32_t stream, std::string_view payload = "") {
  return (BigEndian(payload.size()).substr(1) + static_cast<char>(type) + static_cast<char>(flags) +
          BigEndian(stream))
      .append(payload);
}

// Each is under 127 bytes.
inline std::string Header(const std::string& name, const std::string& value) {
  return std::string{0, static_cast<char>(name.size())} + name + static_cast<char>(value.size()) +
         value;
}

inline std::string Setting(char number, uint32_t value) {
  return std::string{0, number} + BigEndian(value);
}

inline std::string Message(std::string_view bytes) {
  const auto prefix = wire::Prefix{.length = static_cast<uint32_t>(bytes.size())}.Serialize();
  return std::string(prefix.data(), prefix.size()).append(bytes);
}

inline std::string ResponseHeaders(uint32_t stream) {
  return Frame(kHeaders, kEndHeaders, stream,
               Header(":status", "200") + Header("content-type", "application/grpc"));
}

inline std::string Trailers(uint32_t stream,
                            const std::string& fields = Header("grpc-status", "0")) {
  return Frame(kHeaders, kEndHeaders | kEndStream, stream, fields);
}

// All of a unary call's.
inline std::string Response(uint32_t stream, std::string_view message) {
  return ResponseHeaders(stream) + Frame(kData, 0, stream, Message(message)) + Trailers(stream);
}

}  // namespace lull::test::http2
