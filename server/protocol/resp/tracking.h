#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/instant.h"
#include "server/buffers/buffer.h"
#include "server/changes/trackers.h"
#include "server/protocol/resp/command.h"
#include "server/protocol/session.h"
#include "server/store/view.h"

namespace lull::protocol::resp {

struct Client;

// One connection's CLIENT TRACKING: which of its reads count, and the invalidations that wait to be
// pushed. It is made, given its options and destroyed on the worker.
class Tracking final : public Tracker {
 public:
  struct Options {
    bool broadcast = false;
    bool opt_in = false;
    bool opt_out = false;
    bool no_loop = false;
  };

  explicit Tracking(Client& client);

  // These are for the thread that runs the client's commands.

  Options options;
  bool starting = false;  // the writer has yet to confirm the options
  bool caching = false;   // CLIENT CACHING has made an exception of the next command

  // Before a command that reads. False if one of its keys is contended.
  [[nodiscard]] bool NoteReads(const Call& call, const store::View& view);
  // After any request. `command` is null for an unknown one.
  void EndRequest(const Command* command);

  // These are for the worker, while it has the client's output.

  // Adds to the output all that the client should know by now. Returns when to do so again.
  Instant Push();
  // Whether some of that waits for the client to read.
  bool is_behind() const;

 private:
  void OnVoid(std::string_view key) override;
  void OnAllVoid() override;
  bool all_void() const override { return all_void_; }
  void PushKeys();

  Client& client_;
  // For broadcasts, the elements of one message. Otherwise, a message for each key.
  Buffer pending_;
  size_t pending_keys_ = 0;
  bool all_void_ = false;
};

}  // namespace lull::protocol::resp
