#pragma once

#include <chrono>
#include <cstddef>

#include "server/protocol/resp/command.h"
#include "server/store/writer.h"

namespace lull::protocol::resp {

struct Client;

// The commands of an EXEC or a script, while they run on the writer: one atomic group, at one
// instant. None of them may pause. A script's run may lie within an EXEC's, and then shares its
// instant and its limit on what is stored.
class AtomicRun {
 public:
  // `stored` is what an outermost run is already known to store.
  AtomicRun(Client& client, store::Writer& writer, const store::GroupSize& stored = {});
  ~AtomicRun();
  AtomicRun(const AtomicRun&) = delete;
  AtomicRun& operator=(const AtomicRun&) = delete;

  // So that room for one command is not made at the cost of a later one's key.
  void Hold(const store::Key& key) const { group_.Hold(key); }
  // Whether what it is known to store fits beside the items that may not be evicted.
  [[nodiscard]] bool Admit() {
    return group_.Admit({.bytes = stored_.bytes(), .new_keys = stored_.items});
  }
  // Adds the reply to the client's output. The arity and the role have been checked.
  void Run(const Command& command, Arguments arguments);

  // These count towards the limit on what the run stores. False, with nothing counted, if that
  // would be passed.
  [[nodiscard]] bool TryCharge(const Command& command, Arguments arguments);
  [[nodiscard]] bool TryCharge(size_t bytes);

  // How much longer the client's output may get.
  size_t reply_room() const;
  std::chrono::system_clock::time_point began_at() const { return began_at_; }

 private:
  bool TrySetStored(const store::GroupSize& stored);

  Client& client_;
  store::Writer& writer_;
  store::Writer::AtomicGroup group_;
  AtomicRun* const outer_;
  const size_t output_limit_;
  const std::chrono::system_clock::time_point began_at_;
  store::GroupSize stored_;
};

}  // namespace lull::protocol::resp
