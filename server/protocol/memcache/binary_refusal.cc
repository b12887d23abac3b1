#include "server/protocol/memcache/binary_refusal.h"

#include <array>
#include <cstddef>

#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

// Places in a packet's header. Numbers are big-endian, so a small one is in the last byte.
constexpr size_t kMagic = 0;
constexpr size_t kOpcode = 1;
constexpr size_t kStatusLastByte = 7;
constexpr size_t kBodySizeLastByte = 11;
constexpr size_t kOpaque = 12;
constexpr size_t kOpaqueSize = 4;
constexpr size_t kHeaderSize = 24;

constexpr char kResponse = '\x81';
constexpr char kNotSupported = '\x83';
constexpr std::string_view kMessage = "The binary protocol is not supported: use the text protocol";

}  // namespace

Verdict RefuseBinaryRequest(const Request& request, const store::View& /*view*/,
                            Responder& responder) {
  std::array<char, kHeaderSize> header{};
  header[kMagic] = kResponse;
  header[kStatusLastByte] = kNotSupported;
  header[kBodySizeLastByte] = static_cast<char>(kMessage.size());
  if (request.data.size() >= kHeaderSize) {
    header[kOpcode] = request.data[kOpcode];
    request.data.copy(&header[kOpaque], kOpaqueSize, kOpaque);
  }
  responder.Send(std::string_view(header.data(), header.size()), kMessage);
  return Verdict::kDone;
}

}  // namespace lull::protocol::memcache
