#include "server/protocol/resp/call.h"

#include "common/decimal.h"
#include "server/protocol/resp/atomic_run.h"
#include "server/protocol/resp/wire/limits.h"
#include "server/script/engine.h"

namespace lull::protocol::resp {

std::optional<store::Database> Call::ParseDatabase(std::string_view word) const {
  const std::optional<int64_t> index = ParseInteger(word);
  if (!index) {
    NotAnInteger();
  } else if (*index < INT32_MIN || *index > INT32_MAX) {
    Error("ERR value is out of range, value must between -2147483648 and 2147483647");
  } else if (static_cast<uint64_t>(*index) >= store::kDatabases) {
    Error("ERR DB index is out of range");
  } else {
    return static_cast<store::Database>(*index);
  }
  return std::nullopt;
}

bool Call::FailIfOverdue() const {
  if (may_pause() || backend().scripts == nullptr || !backend().scripts->IsOverdue()) return false;
  Error("ERR the script has run out of time");
  return true;
}

bool Call::TryChargePadding(const store::View& view, size_t offset) const {
  if (may_pause() || !CanStore(key_.bytes, offset)) return true;
  const std::optional<store::Entry> entry = view.Find(key_.Peeking()).entry;
  return TryCharge(offset - std::min(offset, entry ? entry->value().size() : 0));
}

bool Call::TryCharge(size_t bytes) const {
  return client_.atomic_run == nullptr || client_.atomic_run->TryCharge(bytes);
}

bool Call::Grow(size_t size) {
  const AtomicRun* const run = client_.atomic_run;
  reply_over_limit_ = size > (run != nullptr ? run->reply_room() : client_.max_size);
  if (reply_over_limit_) return false;
  return run != nullptr ? client_.output.TryReserve(size) : client_.outlet.Reserve(size);
}

Verdict Call::WithoutRoom() const {
  if (reply_over_limit_) return ReplyTooLarge();
  return may_pause() ? Verdict::kPaused : ShortOfMemory();
}

Verdict Call::WrongArity() const {
  return Error("ERR wrong number of arguments for '", command_.name, "' command");
}

Verdict Call::ItemTooLarge(std::string_view key) const {
  if (key.size() > store::kMaxKeySize) {
    return Error("ERR key exceeds maximum allowed size (", Decimal(store::kMaxKeySize).view(),
                 " bytes)");
  }
  return Error("ERR string exceeds maximum allowed size (max-value-size is ",
               Decimal(backend().store.options().max_value_size).view(), " bytes)");
}

Verdict Call::EditTooLarge(std::string_view key, size_t value_size) const {
  if (!CanStore(key, value_size)) return ItemTooLarge(key);
  return Error("ERR the old and the new value do not fit in memory together (",
               Decimal(backend().store.options().memory_limit).view(), " bytes)");
}

Verdict Call::GroupTooLarge() const {
  return Error("ERR atomic write exceeds maximum allowed size (",
               Decimal(backend().store.options().max_group_size()).view(),
               " bytes, a quarter of memory)");
}

Verdict Call::PatternTooLong() const {
  return Error("ERR pattern exceeds maximum allowed size (", Decimal(kMaxPatternSize).view(),
               " bytes)");
}

Verdict Call::ReplyTooLarge() const {
  return Error("ERR reply exceeds maximum allowed size (", Decimal(client_.max_size).view(),
               " bytes); ask for less at a time");
}

Verdict Call::ShortOfMemory() const { return Error("OOM buffer-memory is short; try again"); }

Verdict Call::NotAdmitted(Transaction::Admission admission) const {
  if (admission == Transaction::Admission::kShortOfMemory) return ShortOfMemory();
  return Error("ERR transaction exceeds maximum allowed size (", Decimal(client_.max_size).view(),
               " bytes)");
}

Verdict RunOnWriter(Call& call, store::Writer& writer) {
  const auto& handler = call.command().handler;
  TrafficCounters& thread = call.backend().traffic.writer();
  if (const auto* write = std::get_if<WriteHandler>(&handler)) {
    return RunCounted(call, *write, writer, thread);
  }
  return RunRead(call, writer.view(), thread);
}

Verdict Enqueue(Call& call) {
  Transaction& transaction = call.client().transaction;
  const Transaction::Admission admission = transaction.Enqueue(call.command(), call.arguments());
  const bool admitted = admission == Transaction::Admission::kAdmitted;
  if (admitted && call.CanStore(transaction.stored())) return call.Status("QUEUED");
  transaction.Spoil();
  return admitted ? call.GroupTooLarge() : call.NotAdmitted(admission);
}

}  // namespace lull::protocol::resp
