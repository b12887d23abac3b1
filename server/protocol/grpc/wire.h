#pragma once

#include <protozero/pbf_reader.hpp>
#include <string_view>

#include "common/grpc/fields.h"
#include "server/buffers/buffer.h"

// The Protocol Buffers wire format for the Cache service. Generated message classes would allocate
// and copy every key and value. Here a request is read where it lies, and a value goes straight
// from its item into the reply.

namespace lull::wire {

// Reading is protozero's, and throws protozero::exception at malformed input.
using Reader = protozero::pbf_reader;

inline Reader Read(std::string_view message) { return {message.data(), message.size()}; }

inline std::string_view TakeBytes(Reader& reader) {
  const protozero::data_view bytes = reader.get_view();
  return {bytes.data(), bytes.size()};
}

// Moves to the next element of a repeated bytes or message field.
inline bool NextOf(Reader& reader, int field) {
  return reader.next(field, protozero::pbf_wire_type::length_delimited);
}

template <class Part>
void Append(Buffer& buffer, const Part& part) {
  part.Write(buffer.Extend(part.size()));
}

}  // namespace lull::wire
