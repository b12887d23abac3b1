#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/protocol/context.h"
#include "server/protocol/resp/reply.h"
#include "server/protocol/resp/transaction.h"
#include "server/protocol/session.h"

namespace lull::protocol::resp {

// Where replies go.
class Outlet {
 public:
  // As TextSession's ReserveReply() and ReplyLongValue().
  [[nodiscard]] virtual bool Reserve(size_t size) = 0;
  virtual void SendLongValue(std::string_view value) = 0;

 protected:
  ~Outlet() = default;
};

// A KEYS or SCAN between two of its slices.
struct Search {
  explicit Search(BufferAccount& account) : matches(account, 1024) {}

  Buffer matches;  // as bulk strings
  size_t matched = 0;
  int64_t examined = 0;
  store::Cursor cursor = 0;
  bool finished = false;  // all that is left is to reply
};

// What a connection remembers between commands. It belongs to the thread that runs them.
struct Client {
  const Backend& backend;
  Session::Host& host;
  Outlet& outlet;
  Buffer& output;
  const uint64_t id;
  // The limit on a request, on a reply and on a transaction.
  const size_t max_size;

  Role role = backend.gate.role_without_token();
  Dialect dialect = Dialect::kResp2;
  store::Database database = 0;
  Transaction transaction{host.account(), max_size};
  // Set while EXEC runs, when no command may pause: how long the output may get.
  std::optional<size_t> exec_output_limit{};
  std::optional<Search> search{};

  // An account of its own, so that an idle connection with a name is not taken for a stalled one.
  BufferAccount name_account{host.account().pool};
  Buffer name{name_account};
};

}  // namespace lull::protocol::resp
