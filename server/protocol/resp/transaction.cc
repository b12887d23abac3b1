#include "server/protocol/resp/transaction.h"

namespace lull::protocol::resp {
namespace {

// A transaction this small may overdraw the budget, so that small requests are always served.
constexpr size_t kSmallTransaction = 2048;

}  // namespace

Transaction::Transaction(BufferAccount& account, size_t max_size)
    : max_size_(max_size),
      queue_(account, 8),
      words_(account, 16),
      word_bytes_(account, 256),
      watches_(account),
      watched_bytes_(account) {}

// It refuses rather than waits: two half-built transactions could wait for each other.
template <class Reserve>
Transaction::Admission Transaction::Admit(size_t bytes, Reserve reserve) const {
  const size_t total =
      queue_charge_ + watches_.size() * sizeof(Watched) + watched_bytes_.size() + bytes;
  if (total > max_size_) return Admission::kOverLimit;
  return total <= kSmallTransaction || reserve() ? Admission::kAdmitted : Admission::kShortOfMemory;
}

void Transaction::Spoil() {
  spoiled_ = open_;
  DropQueue();
}

void Transaction::Close() {
  open_ = spoiled_ = false;
  DropQueue();
  Unwatch();
}

Transaction::Admission Transaction::Enqueue(const Command& command, Arguments arguments) {
  if (spoiled_) return Admission::kAdmitted;
  const size_t bytes = TotalSize(arguments);
  const size_t charge = sizeof(Queued) + arguments.size_bytes() + bytes + kReplyAllowance;
  const Admission admission = Admit(charge, [&] {
    return queue_.TryReserve(1) && words_.TryReserve(arguments.size()) &&
           word_bytes_.TryReserve(bytes);
  });
  if (admission != Admission::kAdmitted) return admission;

  queue_charge_ += charge;
  queue_.Add({&command, arguments.size()});
  for (const std::string_view word : arguments) {
    words_.Add(word);
    word_bytes_.Append(word);
  }
  stored_ = command.AddStored(stored_, arguments);
  return admission;
}

Transaction::Admission Transaction::AdmitWatches(Arguments keys) {
  const size_t bytes = TotalSize(keys);
  const Admission admission = Admit(keys.size() * sizeof(Watched) + bytes, [&] {
    return watches_.TryReserve(keys.size()) && watched_bytes_.TryReserve(bytes);
  });
  if (admission != Admission::kAdmitted) watch_refused_ = true;
  return admission;
}

void Transaction::Watch(const store::Key& key, const store::Observation& observation) {
  watches_.Add({key, observation});
  watched_bytes_.Append(key.bytes);
}

void Transaction::Unwatch() {
  watch_refused_ = false;
  watches_.Clear();
  watched_bytes_.Clear();
}

bool Transaction::WatchedKeyChanged(store::Writer& writer) const {
  size_t offset = 0;
  for (auto [key, observation] : watches_.span()) {
    key.bytes = watched_bytes_.view().substr(offset, key.bytes.size());
    offset += key.bytes.size();
    if (writer.ChangedSince(key, observation)) return true;
  }
  return watch_refused_;
}

// Points the words at their bytes, which have moved as the queue grew.
Arguments Transaction::SettleWords() {
  size_t offset = 0;
  for (std::string_view& word : words_.span()) {
    word = word_bytes_.view().substr(offset, word.size());
    offset += word.size();
  }
  return words_.span();
}

void Transaction::DropQueue() {
  queue_.Clear();
  words_.Clear();
  word_bytes_.Clear();
  queue_charge_ = 0;
  stored_ = {};
}

}  // namespace lull::protocol::resp
