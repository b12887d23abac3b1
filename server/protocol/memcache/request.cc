#include "server/protocol/memcache/request.h"

#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

Verdict SendAnswer(const Request& request, const store::View& /*view*/, Responder& responder) {
  return responder.Conclude(request, request.data);
}

}  // namespace

void Request::Answer(std::string_view line) { AnswerWith(SendAnswer, line); }

void Request::AnswerWith(ReadHandler send, std::string_view text) {
  read = send;
  write = nullptr;
  key = {};
  data = text;
  answered = true;
}

}  // namespace lull::protocol::memcache
