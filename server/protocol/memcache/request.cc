#include "server/protocol/memcache/request.h"

#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

Verdict SendAnswer(const Request& request, const store::View& /*view*/, Responder& responder) {
  return responder.Conclude(request, request.data);
}

}  // namespace

void Request::Answer(std::string_view line) {
  read = SendAnswer;
  write = nullptr;
  key = {};
  data = line;
}

bool Request::answered() const { return read == SendAnswer; }

}  // namespace lull::protocol::memcache
