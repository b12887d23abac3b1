#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/buffers/buffer_vector.h"
#include "server/protocol/resp/command.h"
#include "server/store/writer.h"

namespace lull::protocol::resp {

// What a connection has gathered for its next EXEC: watched keys, and the commands since MULTI.
// Together they take at most `max_size` bytes of buffer memory.
class Transaction {
 public:
  // What each command is charged for its reply, which covers any status or number.
  static constexpr size_t kReplyAllowance = 32;

  enum class Admission : uint8_t { kAdmitted, kOverLimit, kShortOfMemory };

  struct Queued {
    const Command* command;
    size_t words;
  };

  Transaction(BufferAccount& account, size_t max_size);

  // Between MULTI and its end.
  bool open() const { return open_; }
  // A command was turned down since MULTI, so EXEC must run nothing.
  bool spoiled() const { return spoiled_; }

  void Open() { open_ = true; }
  void Spoil();
  // Forgets the watches too.
  void Close();

  [[nodiscard]] Admission Enqueue(const Command& command, Arguments arguments);
  size_t size() const { return queue_.size(); }
  const store::GroupSize& stored() const { return stored_; }

  // Calls `visit(command, arguments)` for each, in order.
  template <class Visit>
  void ForEachQueued(Visit visit) {
    Arguments words = SettleWords();
    for (const Queued& queued : queue_.span()) {
      visit(*queued.command, words.first(queued.words));
      words = words.subspan(queued.words);
    }
  }

  // Makes room to watch these keys. If it cannot, the next EXEC finds them changed.
  [[nodiscard]] Admission AdmitWatches(Arguments keys);
  void Watch(const store::Key& key, const store::Observation& observation);
  void Unwatch();
  bool WatchedKeyChanged(store::Writer& writer) const;

 private:
  struct Watched {
    store::Key key;  // of its bytes, only the size holds
    store::Observation observation;
  };

  template <class Reserve>
  Admission Admit(size_t bytes, Reserve reserve) const;
  Arguments SettleWords();
  void DropQueue();

  const size_t max_size_;
  bool open_ = false;
  bool spoiled_ = false;
  bool watch_refused_ = false;

  BufferVector<Queued> queue_;
  BufferVector<std::string_view> words_;  // only the sizes hold, until SettleWords()
  Buffer word_bytes_;
  size_t queue_charge_ = 0;
  store::GroupSize stored_;

  BufferVector<Watched> watches_;
  Buffer watched_bytes_;
};

}  // namespace lull::protocol::resp
