#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/protocol/context.h"
#include "server/protocol/resp/tracking.h"
#include "server/protocol/resp/transaction.h"
#include "server/protocol/resp/wire/reply.h"
#include "server/protocol/session.h"

namespace lull::protocol::resp {

class AtomicRun;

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

// What CLIENT INFO tells of a connection.
struct Identity {
  explicit Identity(BufferPool& pool) : account{pool} {}

  // Its own, so that an idle connection with a name is not taken for a stalled one.
  BufferAccount account;
  Buffer name{account};
  Buffer library_name{account};
  Buffer library_version{account};
  Buffer endpoints{account};  // as its fields, once a command has needed them
  const Instant connected_at = std::chrono::steady_clock::now();
};

// What a connection remembers between commands. It belongs to the thread that runs them.
struct Client {
  bool on_worker() const { return host.account().pool.OnWorker(); }
  // The connection that gets its invalidations, as Redis numbers it: 0 for itself, -1 for none.
  int redirection() const { return tracking ? 0 : -1; }
  // Only this protocol's keys see collections.
  store::Key MakeKey(store::Database in, std::string_view bytes) const {
    store::Key key = backend.store.MakeKey(in, bytes);
    key.sight = store::Sight::kCollections;
    return key;
  }

  const Backend& backend;
  Trackers& trackers;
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
  // Set while EXEC or a script runs.
  AtomicRun* atomic_run = nullptr;
  std::optional<Search> search{};
  // Only the worker sets this.
  BufferPool::Ptr<Tracking> tracking{};
  Identity identity{host.account().pool};
};

}  // namespace lull::protocol::resp
