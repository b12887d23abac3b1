#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/units.h"

namespace lull::loadgen {

// Bytes that are read once, through a buffer of fixed size. Failures throw std::invalid_argument.
class ByteStream {
 public:
  static constexpr size_t kBufferSize = 256 * kKiB;

  virtual ~ByteStream() = default;

  // The next bytes: fewer than `at_least` only at the end. Valid until the next Peek.
  std::string_view Peek(size_t at_least);
  void Skip(size_t count) { unread_.remove_prefix(count); }

 private:
  // Returns how many bytes it wrote, which is 0 only at the end.
  virtual size_t Fill(std::span<char> room) = 0;

  std::vector<char> buffer_ = std::vector<char>(kBufferSize);
  std::string_view unread_;
  bool at_end_ = false;
};

// A file or pipe as UTF-8 without a byte-order mark. Its first bytes say whether it is gzip or
// zstd, and whether the text is UTF-16.
std::unique_ptr<ByteStream> OpenText(const std::string& path);

}  // namespace lull::loadgen
