#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "loadgen/workload/request.h"

namespace lull::loadgen {

// The part of a reply that has yet to be decoded.
struct ReplyCursor {
  std::string_view line;  // the next whole line, without its end
  std::string_view rest;  // what has arrived after it; a decoder removes what it takes
  size_t item = 0;        // the first of the request's items that has no answer
};

enum class Decoded : uint8_t { kNeedsBytes, kPart, kWhole, kMalformed };

// A protocol whose replies come in order, as lines that may each announce a block of bytes.
struct TextProtocol {
  // Appends the request's bytes; or, if the protocol cannot express it, sets its failure.
  void (*encode)(Request& request, std::string& out);
  // Takes one line and its block. On kNeedsBytes, the same line is offered again later.
  Decoded (*decode)(ReplyCursor& cursor, Request& request);
  // The request that presents a token, and the line that accepts it.
  std::string (*log_in)(std::string_view token);
  std::string_view welcome;
};

extern const TextProtocol kRespProtocol;
extern const TextProtocol kMemcacheProtocol;

// Takes a block of the announced size, and its line end, as the value of the cursor's item.
Decoded TakeValue(std::string_view size_text, ReplyCursor& cursor, Request& request);

// Records a reply that says the request failed.
void TakeRefusal(std::string_view message, Request& request);

}  // namespace lull::loadgen
