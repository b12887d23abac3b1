// Transactions. EXEC runs on the writer as one atomic group.

#include <algorithm>
#include <array>

#include "server/protocol/resp/atomic_run.h"
#include "server/protocol/resp/call.h"
#include "server/store/collections/collection.h"

namespace lull::protocol::resp {
namespace {

Verdict Multi(Call& call, const store::View& /*view*/) {
  Transaction& transaction = call.client().transaction;
  if (transaction.open()) return call.Error("ERR MULTI calls can not be nested");
  transaction.Open();
  return call.Ok();
}

Verdict Discard(Call& call, const store::View& /*view*/) {
  Transaction& transaction = call.client().transaction;
  if (!transaction.open()) return call.Error("ERR DISCARD without MULTI");
  transaction.Close();
  return call.Ok();
}

Verdict Watch(Call& call, const store::View& view) {
  Transaction& transaction = call.client().transaction;
  if (transaction.open()) return call.Error("ERR WATCH inside MULTI is not allowed");
  const Arguments keys = call.arguments().subspan(1);
  const Transaction::Admission admission = transaction.AdmitWatches(keys);
  if (admission != Transaction::Admission::kAdmitted) return call.NotAdmitted(admission);

  // If it is run again, the keys before a contended one are watched twice, which does no harm.
  for (const std::string_view bytes : keys) {
    const store::Key key = call.MakeKey(bytes);
    const std::optional<store::Observation> observation = view.Observe(key);
    if (!observation) return Verdict::kContended;
    transaction.Watch(key, *observation);
  }
  return call.Ok();
}

Verdict Unwatch(Call& call, const store::View& /*view*/) {
  call.client().transaction.Unwatch();
  return call.Ok();
}

size_t FetchedSize(const store::Entry& entry) {
  if (entry.type() == store::Type::kString) return entry.value().size();
  const store::Collection collection(entry);
  return collection.max_text_bytes() + collection.size() * Reply::kBulkOverhead;
}

// Going by the values as they are now. Once EXEC has begun it cannot wait for memory.
size_t ForecastReply(Call& exec, const store::View& view) {
  size_t size = Transaction::kReplyAllowance;
  exec.client().transaction.ForEachQueued([&](const Command& command, Arguments arguments) {
    size += Transaction::kReplyAllowance;
    if (!command.Has(kFetches)) return;
    command.keys.ForEach(arguments, [&](std::string_view key) {
      const std::optional<store::Entry> entry = view.Find(exec.MakeKey(key).Peeking()).entry;
      size += Reply::kBulkOverhead + (entry ? FetchedSize(*entry) : 0);
    });
  });
  return size;
}

void HoldKeys(Call& exec, const AtomicRun& run) {
  store::Database database = exec.client().database;
  exec.client().transaction.ForEachQueued([&](const Command& command, Arguments arguments) {
    if (command.name == "select") {
      const auto chosen = static_cast<uint64_t>(ParseInteger(arguments[1]).value_or(-1));
      if (chosen < store::kDatabases) database = chosen;
    }
    command.keys.ForEach(
        arguments, [&](std::string_view key) { run.Hold(exec.client().MakeKey(database, key)); });
  });
}

void RunQueue(Call& exec, store::Writer& writer) {
  Transaction& transaction = exec.client().transaction;
  AtomicRun run(exec.client(), writer, transaction.stored());
  // As in Redis, a transaction that stores anything is refused whole.
  if (writer.may_refuse() && !run.Admit()) {
    exec.Error("EXECABORT Transaction discarded because of: ", kOutOfMemory);
    return;
  }
  HoldKeys(exec, run);
  exec.reply().Array(transaction.size());
  transaction.ForEachQueued(
      [&](const Command& command, Arguments arguments) { run.Run(command, arguments); });
}

Verdict Exec(Call& call, store::Writer& writer) {
  Transaction& transaction = call.client().transaction;
  if (!transaction.open()) return call.Error("ERR EXEC without MULTI");
  if (transaction.spoiled()) {
    transaction.Close();
    return call.Error("EXECABORT Transaction discarded because of previous errors.");
  }
  const size_t reply_size = std::min(ForecastReply(call, writer.view()), call.client().max_size);
  if (!call.Reserve(reply_size)) return Verdict::kPaused;

  transaction.WatchedKeyChanged(writer) ? call.reply().NullArray() : RunQueue(call, writer);
  transaction.Close();
  return Verdict::kDone;
}

constexpr auto kTransactionCommands = std::to_array<Command>({
    {"multi", 1, kNoKeys, kUnqueued | kNoScript, Multi, "Starts to queue commands"},
    {"exec", 1, kNoKeys, kUnqueued | kNoScript, Exec, "Runs the queued commands as one"},
    {"discard", 1, kNoKeys, kUnqueued | kNoScript, Discard, "Drops the queued commands"},
    {"watch", -2, kAllKeys, kUnqueued | kNoScript, Watch,
     "Makes the next EXEC fail if these keys change"},
    {"unwatch", 1, kNoKeys, kNoScript, Unwatch, "Stops watching keys"},
});

}  // namespace

Family TransactionCommands() { return {"transactions", kTransactionCommands}; }

}  // namespace lull::protocol::resp
