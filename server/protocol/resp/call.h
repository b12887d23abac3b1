#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <optional>
#include <string_view>

#include "server/protocol/resp/client.h"
#include "server/protocol/resp/command.h"
#include "server/protocol/resp/session.h"
#include "server/protocol/resp/wire/reply.h"
#include "server/protocol/resp/wire/words.h"
#include "server/store/writer.h"

namespace lull::protocol::resp {

// In the style of Redis's policy names.
constexpr std::string_view PolicyName(store::Evict evict) {
  if (evict == store::Evict::kNone) return "noeviction";
  return evict == store::Evict::kExpiring ? "volatile-s3fifo" : "allkeys-s3fifo";
}
inline constexpr std::string_view kOutOfMemory =
    "OOM command not allowed when used memory > 'maxmemory'.";

// One run of a command, whose arity has been checked. There is room for a short reply.
class Call {
 public:
  Call(Client& client, const Command& command, Arguments arguments, const store::Key& key)
      : client_(client), command_(command), arguments_(arguments), key_(key) {}

  Client& client() const { return client_; }
  const Backend& backend() const { return client_.backend; }
  const Command& command() const { return command_; }
  Arguments arguments() const { return arguments_; }
  size_t size() const { return arguments_.size(); }
  std::string_view operator[](size_t index) const { return arguments_[index]; }

  // Whether it has replied with an error.
  bool failed() const { return failed_; }
  // For an error that did not go through Error().
  void NoteFailure() const { failed_ = true; }
  // Not within an EXEC or a script.
  bool may_pause() const { return client_.atomic_run == nullptr; }

  // The first key, if the command has any.
  const store::Key& key() const { return key_; }
  store::Key MakeKey(std::string_view bytes) const {
    return client_.MakeKey(client_.database, bytes);
  }

  // If the word names no database, replies with the error and returns nothing.
  std::optional<store::Database> ParseDatabase(std::string_view word) const;

  // Calls `visit(key, index of its argument)` for each, with prefetching.
  template <class Visit>
  void ForEachKey(store::Writer& writer, Visit visit) const {
    const size_t step = command_.keys.step;
    const size_t end = command_.keys.first + command_.keys.In(arguments_).size();
    std::array<store::Key, store::View::kPrefetchGroup> group;
    for (size_t first = command_.keys.first; first < end; first += group.size() * step) {
      size_t count = 0;
      for (size_t i = first; i < end && count < group.size(); i += step) {
        writer.view().PrefetchBucket(group[count++] = MakeKey(arguments_[i]));
      }
      for (size_t i = 0; i < count; ++i) writer.view().PrefetchItem(group[i]);
      for (size_t i = 0; i < count; ++i) visit(group[i], first + i * step);
    }
  }

  Reply reply() const { return {client_.output, client_.dialect}; }
  // Makes room for a long reply. If it cannot, the handler returns WithoutRoom().
  [[nodiscard]] bool Reserve(size_t size) { return size <= client_.output.room() || Grow(size); }
  // Pauses if waiting can help, and otherwise replies with an error.
  Verdict WithoutRoom() const;

  bool CanStore(std::string_view key, size_t value_size) const {
    return key.size() <= store::kMaxKeySize &&
           value_size <= backend().store.options().max_value_size;
  }
  // One group of writes may not flush the cache to make room for itself.
  bool CanStore(const store::GroupSize& group) const {
    return group.Fits(backend().store.options());
  }

  // For a long command to ask before it changes anything. True, after an error reply, if it runs
  // in a script whose time is up.
  [[nodiscard]] bool FailIfOverdue() const;
  // Counts bytes that the arguments do not show, such as a copy's, towards what an EXEC or a script
  // may store. If it cannot, the handler stores nothing and returns GroupTooLarge().
  [[nodiscard]] bool TryCharge(size_t bytes) const;
  // The same, for the zeros that a write at this offset puts after the key's value.
  [[nodiscard]] bool TryChargePadding(const store::View& view, size_t offset) const;

  // Adds a value or a null to the reply, in room that was reserved.
  void AddValue(const std::optional<store::Entry>& entry) const {
    entry ? AddValue(entry->value()) : reply().Null();
  }
  void AddValue(const store::Value& value) const {
    if (value.compressed() || value.size() < kLongValue) return reply().Bulk(value);
    reply().BulkHeader(value.size());
    client_.outlet.SendLongValue(value.stored());
  }

  // Each of the rest gives the whole reply.

  Verdict Ok() const { return Status("OK"); }
  Verdict Status(std::string_view text) const {
    reply().Status(text);
    return Verdict::kDone;
  }
  Verdict Integer(std::integral auto number) const {
    reply().Integer(number);
    return Verdict::kDone;
  }
  Verdict Boolean(bool yes) const { return Integer(yes ? 1 : 0); }
  Verdict Null() const {
    reply().Null();
    return Verdict::kDone;
  }
  Verdict NullArray() const {
    reply().NullArray();
    return Verdict::kDone;
  }
  Verdict Bulk(std::string_view bytes) {
    if (!Reserve(bytes.size() + Reply::kBulkOverhead)) return WithoutRoom();
    reply().Bulk(bytes);
    return Verdict::kDone;
  }
  // Gives a value or a null, and counts the read. False if there is no room.
  [[nodiscard]] bool TryValue(const store::View& view, const std::optional<store::Entry>& entry) {
    if (entry) {
      const store::Value value = entry->value();
      if (!Reserve(value.size() + Reply::kBulkOverhead)) return false;
      AddValue(value);
    } else {
      reply().Null();
    }
    view.CountRead(key_, entry);
    return true;
  }

  template <class... Parts>
  Verdict Error(const Parts&... parts) const {
    NoteFailure();
    reply().Error({parts...});
    return Verdict::kDone;
  }
  Verdict SyntaxError() const { return Error("ERR syntax error"); }
  Verdict NotAnInteger() const { return Error("ERR value is not an integer or out of range"); }
  Verdict NotAFloat() const { return Error("ERR value is not a valid float"); }
  Verdict WouldOverflow() const { return Error("ERR increment or decrement would overflow"); }
  Verdict WouldNotBeFinite() const { return Error("ERR increment would produce NaN or Infinity"); }
  Verdict WrongType() const {
    return Error("WRONGTYPE Operation against a key holding the wrong kind of value");
  }
  Verdict OutOfMemory() const { return Error(kOutOfMemory); }
  // Whether a write was done, unless the store had no room for it.
  Verdict Boolean(store::Outcome outcome) const {
    return outcome == store::Outcome::kNoRoom ? OutOfMemory()
                                              : Boolean(outcome == store::Outcome::kDone);
  }
  Verdict WrongArity() const;
  // Blames the key if it is too long, and otherwise its value.
  Verdict ItemTooLarge(std::string_view key) const;
  // For a value that was to be made from a stored one, and so must fit in memory beside it.
  Verdict EditTooLarge(std::string_view key, size_t value_size) const;
  Verdict GroupTooLarge() const;
  Verdict PatternTooLong() const;
  Verdict ReplyTooLarge() const;
  Verdict ShortOfMemory() const;
  Verdict NotAdmitted(Transaction::Admission admission) const;

 private:
  bool Grow(size_t size);

  Client& client_;
  const Command& command_;
  Arguments arguments_;
  const store::Key& key_;
  bool reply_over_limit_ = false;
  mutable bool failed_ = false;
};

// For a parser that has replied with an error, and so has no result.
inline std::nullopt_t Failed(Verdict /*replied*/) { return std::nullopt; }

// Out of line, so that the untimed path stays short.
template <class Handler, class Access>
[[gnu::noinline]] Verdict RunTimed(Call& call, Handler handler, Access& access,
                                   CommandCounters& counters) {
  const Instant start = std::chrono::steady_clock::now();
  const Verdict verdict = handler(call, access);
  counters.NoteTime(std::chrono::steady_clock::now() - start);
  return verdict;
}

// Every handler is run through this, which counts the call in the running thread's figures.
template <class Handler, class Access>
[[gnu::always_inline]] inline Verdict RunCounted(Call& call, Handler handler, Access& access,
                                                 TrafficCounters& thread) {
  CommandCounters& counters = thread.redis_commands[call.command().number];
  const Verdict verdict =
      counters.TimesNextRun() ? RunTimed(call, handler, access, counters) : handler(call, access);
  if (verdict == Verdict::kDone) counters.calls.Add();
  if (call.failed()) counters.failed.Add();
  return verdict;
}

// For a command that has a ReadHandler, on either thread.
[[gnu::always_inline]] inline Verdict RunRead(Call& call, const store::View& view,
                                              TrafficCounters& thread) {
  if (Tracking* const tracking = call.client().tracking.get()) [[unlikely]] {
    if (!tracking->NoteReads(call, view)) return Verdict::kContended;
  }
  return RunCounted(call, std::get<ReadHandler>(call.command().handler), view, thread);
}

// Runs a command on the writer, whichever kind of handler it has.
Verdict RunOnWriter(Call& call, store::Writer& writer);

// Adds a command to the open transaction.
Verdict Enqueue(Call& call);

}  // namespace lull::protocol::resp
