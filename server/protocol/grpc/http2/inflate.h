#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/buffers/buffer.h"

namespace lull::protocol::grpc {

enum class Encoding : uint8_t { kIdentity, kGzip, kDeflate };

enum class Inflated : uint8_t { kDone, kCorrupt, kTooLarge, kNoMemory };

// Appends the inflated form of a gzip or deflate message to `out`. It measures before it reserves,
// so a message that would pass `limit` costs no memory.
Inflated Inflate(Encoding encoding, std::string_view compressed, size_t limit, Buffer& out);

}  // namespace lull::protocol::grpc
