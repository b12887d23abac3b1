#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "server/store/codec/compressed.h"
#include "server/store/codec/decompressor.h"

namespace lull::store {

// A string's value as clients see it, whether or not it is stored compressed. It is valid as long
// as its Entry, and on that thread alone.
class Value {
 public:
  Value() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): any bytes may stand where a value does
  Value(std::string_view bytes) : stored_(bytes) {}
  Value(Compressed compressed, Decompressor& decompressor)
      : stored_(compressed.stored()), decompressor_(&decompressor) {}

  size_t size() const {
    return compressed() ? Compressed(stored_).original_size() : stored_.size();
  }
  bool empty() const { return stored_.empty(); }

  // Writes size() bytes, and returns their end.
  char* CopyTo(char* out) const {
    if (!compressed()) [[likely]] {
      return CopyBytes(stored_, out);
    }
    decompressor_->Decompress(Compressed(stored_), out);
    return out + size();
  }

  std::string ToString() const {
    std::string bytes(size(), '\0');
    CopyTo(bytes.data());
    return bytes;
  }

  bool compressed() const { return decompressor_ != nullptr; }
  // The value itself, unless it is compressed().
  std::string_view stored() const { return stored_; }
  // The one that stored() needs, or null.
  const Dictionary* dictionary() const {
    return compressed() ? decompressor_->DictionaryOf(Compressed(stored_)) : nullptr;
  }

 private:
  std::string_view stored_;
  Decompressor* decompressor_ = nullptr;
};

// For looking inside a value. A compressed one is decompressed onto the stack, of which this
// touches no more than it needs.
class ValueBytes {
 public:
  explicit ValueBytes(Value value)
      : bytes_(value.compressed() ? std::string_view(room_.data(), value.CopyTo(room_.data()))
                                  : value.stored()) {}
  ValueBytes(const ValueBytes&) = delete;
  ValueBytes& operator=(const ValueBytes&) = delete;

  // Valid while this lives.
  std::string_view view() const { return bytes_; }

 private:
  std::array<char, kLongestCompressed> room_;
  std::string_view bytes_;
};

}  // namespace lull::store
