#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "server/buffers/backlog.h"
#include "server/buffers/buffer.h"
#include "server/dispatch/batch.h"
#include "server/protocol/context.h"
#include "server/protocol/session.h"

namespace lull::protocol {

// What the Redis and memcached protocols share: one stream of commands, answered in order.
//
// It alternates between parsing a window of commands and running that window as a Batch, whose
// steps append to reply(). The input that a window was parsed from stays put until it has run.
class TextSession : public Session, protected dispatch::Batch {
 public:
  std::span<char> ReceiveRoom() final;
  void ReceivedInRoom(size_t size) final { input_.Extend(size); }
  void Receive(std::string_view bytes) final;
  void EndInput() final { input_ended_ = true; }
  void Drain() final { draining_ = true; }
  void Prefetch(store::Prefetch stage) final;
  Needs Work() override;
  Buffer* output() final { return at_writer() ? nullptr : &output_; }
  bool at_writer() const final { return Batch::at_writer(); }
  bool established() const final { return at_writer() || role() != Role::kStranger; }
  bool in_use() const override { return at_writer(); }

 protected:
  // A good number of steps for a window.
  static constexpr size_t kWindowSteps = 128;

  struct Window {
    size_t steps = 0;     // may be 0, as when bytes are skipped
    size_t consumed = 0;  // bytes of input to drop once the steps have run
    // If both are 0, a request is incomplete. This is its least length, as far as it has declared
    // one that is within max_request_size().
    size_t wanted = 0;
    bool starved = false;  // if both are 0: the parser itself lacks buffer memory
  };

  TextSession(Context& context, Host& host, Protocol protocol);

  // Not asked while at_writer().
  virtual Role role() const = 0;

  // On the worker. `input` starts at the first byte not yet consumed. Between calls it grows and
  // may move, so a parser that resumes a request remembers offsets.
  virtual Window Parse(std::string_view input) = 0;
  // On the worker, when a window has run: frees what Parse() built for it.
  virtual void Forget() = 0;

  Context& context() const { return context_; }
  Host& host() const { return host_; }
  // The longest request that can be buffered. It has room for the longest key and value.
  size_t max_request_size() const;

  // The rest is for steps, on either thread.

  Buffer& reply() { return output_; }
  // Makes room for `size` more bytes of reply. If it cannot, because the peer must first read or
  // the budget is short, the step returns Verdict::kPaused. A step that pauses for no such reason
  // just yields to the worker's other connections.
  [[nodiscard]] bool ReserveReply(size_t size);
  // Adds a value of at least kLongValue, and its terminator, in room that was reserved. Whatever
  // the peer takes at once goes straight from the item to the socket.
  void ReplyLongValue(std::string_view value, std::string_view terminator = "\r\n");
  // Parses nothing after this window, and closes once its replies are sent. Parse() may call it
  // too.
  void CloseAfterWindow() { closing_ = true; }

 private:
  size_t reply_size() const final { return output_.size(); }
  void OnReturn() final { host_.Wake(); }

  bool input_is_busy() const { return running_ || behind_ || !backlog_.empty(); }

  // Each returns whether there is more that could be done right away.
  bool StartWindow();
  bool RunWindow();

  bool HasRoomInInput();
  bool HasRoomInBacklog();
  bool ReserveDespiteBacklog(Buffer& buffer, size_t bytes, size_t backlog_size) const;

  Context& context_;
  Host& host_;
  const Protocol protocol_;
  Buffer input_;
  Backlog backlog_;  // what arrives while input_ must stay put, or has work enough
  Window window_;
  Instant parsed_at_;
  Path path_ = Path::kReader;
  bool running_ = false;
  bool behind_ = false;  // input_ may still hold whole commands
  bool input_ended_ = false;
  bool draining_ = false;
  size_t consumed_since_send_ = 0;
  size_t sent_this_turn_ = 0;  // by ReplyLongValue()

  // These are the writer's while the batch is there.
  Buffer output_;
  size_t backlog_at_run_ = 0;  // its size, since the writer may not look at it
  bool reply_starved_ = false;
  bool closing_ = false;
};

}  // namespace lull::protocol
