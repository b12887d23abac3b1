#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Requests in memcached's binary protocol.
namespace lull::test::memcached {

inline std::string Number(uint64_t number, size_t size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(number >> (8 * size));
  return bytes;
}

inline std::string Packet(uint8_t opcode, std::string_view key = {}, std::string_view extras = {},
                          std::string_view value = {}, uint64_t cas = 0) {
  const std::string body = std::string(extras).append(key).append(value);
  return Number(0x80, 1) + Number(opcode, 1) + Number(key.size(), 2) + Number(extras.size(), 1) +
         Number(0, 3) + Number(body.size(), 4) + Number(0, 4) + Number(cas, 8) + body;
}

inline std::string StorageExtras(uint32_t flags, uint32_t exptime) {
  return Number(flags, 4) + Number(exptime, 4);
}

}  // namespace lull::test::memcached
