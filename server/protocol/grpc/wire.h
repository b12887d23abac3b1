#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <protozero/pbf_reader.hpp>
#include <protozero/varint.hpp>
#include <string_view>
#include <tuple>

#include "common/bytes.h"
#include "server/buffers/buffer.h"

// The Protocol Buffers wire format for the Cache service. Generated message classes would allocate
// and copy every key and value. Here a request is read where it lies, and a value goes straight
// from its item into the reply.

namespace lull::protocol::grpc::wire {

// Reading is protozero's, and throws protozero::exception at malformed input.
using Reader = protozero::pbf_reader;

inline Reader Read(std::string_view message) { return {message.data(), message.size()}; }

inline std::string_view TakeBytes(Reader& reader) {
  const protozero::data_view bytes = reader.get_view();
  return {bytes.data(), bytes.size()};
}

// To switch on, with Reader::tag_and_type().
constexpr uint32_t VarintTag(int field) { return field << 3; }
constexpr uint32_t BytesTag(int field) { return field << 3 | 2; }

// Moves to the next element of a repeated bytes or message field.
inline bool NextOf(Reader& reader, int field) {
  return reader.next(field, protozero::pbf_wire_type::length_delimited);
}

// For writing, a message is described by nesting the types below. Each knows its size before it is
// written, so that the reply's memory can be reserved exactly.

constexpr size_t VarintSize(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

inline char* WriteVarint(char* out, uint64_t value) {
  return out + protozero::add_varint_to_buffer(out, value);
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

template <class Part>
void Append(Buffer& buffer, const Part& part) {
  part.Write(buffer.Extend(part.size()));
}

}  // namespace lull::protocol::grpc::wire
