#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <tuple>

#include "common/bytes.h"

// Writes Protocol Buffers without generated classes, which would allocate and copy each key and
// value. A message is described by nesting the types below. Each knows its size before it is
// written, so that its memory can be reserved exactly.

namespace lull::wire {

constexpr uint32_t VarintTag(int field) { return field << 3; }
constexpr uint32_t BytesTag(int field) { return field << 3 | 2; }

constexpr size_t VarintSize(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

inline char* WriteVarint(char* out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) *out++ = static_cast<char>(value | 0x80);
  *out = static_cast<char>(value);
  return out + 1;
}

// For a sint64.
constexpr uint64_t ZigZag(int64_t value) {
  return static_cast<uint64_t>(value) << 1 ^ static_cast<uint64_t>(value >> 63);
}

// A number or a bool, left out if it is 0.
struct Varint {
  int field;
  uint64_t value;

  size_t size() const { return value == 0 ? 0 : VarintSize(VarintTag(field)) + VarintSize(value); }
  char* Write(char* out) const {
    return value == 0 ? out : WriteVarint(WriteVarint(out, VarintTag(field)), value);
  }
};

// A member of a oneof, which is written even if it is 0.
struct OptionalVarint {
  int field;
  std::optional<uint64_t> value;

  size_t size() const { return value ? VarintSize(VarintTag(field)) + VarintSize(*value) : 0; }
  char* Write(char* out) const {
    return value ? WriteVarint(WriteVarint(out, VarintTag(field)), *value) : out;
  }
};

// What starts a field of `length` bytes.
struct Header {
  int field;
  size_t length;

  size_t size() const { return VarintSize(BytesTag(field)) + VarintSize(length); }
  char* Write(char* out) const { return WriteVarint(WriteVarint(out, BytesTag(field)), length); }
};

// Bytes or a string, left out if empty.
struct Bytes {
  int field;
  std::string_view value;

  size_t size() const {
    return value.empty() ? 0 : Header{field, value.size()}.size() + value.size();
  }
  char* Write(char* out) const {
    if (value.empty()) return out;
    return CopyBytes(value, Header{field, value.size()}.Write(out));
  }
};

template <class... Fields>
class Message {
 public:
  explicit Message(const Fields&... fields) : fields_(fields...), size_((fields.size() + ...)) {}

  size_t size() const { return size_; }
  char* Write(char* out) const {
    std::apply([&out](const Fields&... fields) { ((out = fields.Write(out)), ...); }, fields_);
    return out;
  }

 private:
  std::tuple<Fields...> fields_;
  size_t size_;
};

// A message as a field of another. It is written even if it is empty.
template <class Body>
class Nested {
 public:
  Nested(int field, const Body& body) : header_{field, body.size()}, body_(body) {}

  size_t size() const { return header_.size() + header_.length; }
  char* Write(char* out) const { return body_.Write(header_.Write(out)); }

 private:
  Header header_;
  Body body_;
};

}  // namespace lull::wire
