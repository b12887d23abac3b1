#include "server/protocol/grpc/http2/inflate.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <memory>

namespace lull::protocol::grpc {
namespace {

// Passes the output to `take` a piece at a time, for as long as it returns true.
template <class Take>
Inflated ForEachPiece(Encoding encoding, std::string_view compressed, Take take) {
  constexpr int kGzipWrapper = 16;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + (encoding == Encoding::kGzip ? kGzipWrapper : 0)) != Z_OK) {
    return Inflated::kNoMemory;
  }
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> cleanup(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(compressed.data());
  stream.avail_in = static_cast<uInt>(compressed.size());

  std::array<char, 32 * 1024> piece;
  for (;;) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    const int result = inflate(&stream, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END) return Inflated::kCorrupt;
    if (!take({piece.data(), piece.size() - stream.avail_out})) return Inflated::kTooLarge;
    if (result == Z_OK) continue;
    if (stream.avail_in == 0) return Inflated::kDone;
    // gzip allows several members in a row.
    if (encoding != Encoding::kGzip || inflateReset(&stream) != Z_OK) return Inflated::kCorrupt;
  }
}

}  // namespace

Inflated Inflate(Encoding encoding, std::string_view compressed, size_t limit, Buffer& out) {
  size_t size = 0;
  const Inflated measured = ForEachPiece(encoding, compressed, [&](std::string_view piece) {
    size += piece.size();
    return size <= limit;
  });
  if (measured != Inflated::kDone) return measured;
  if (!out.TryReserve(size)) return Inflated::kNoMemory;
  return ForEachPiece(encoding, compressed, [&](std::string_view piece) {
    out.Append(piece);
    return true;
  });
}

}  // namespace lull::protocol::grpc
