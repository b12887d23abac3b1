#include "server/protocol/resp/tracking.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

constexpr std::string_view kInvalidate = ">2\r\n$10\r\ninvalidate\r\n";
constexpr size_t kPushOverhead = kInvalidate.size() + 2 * Reply::kBulkOverhead;
// Nothing is pushed onto an output of this length, so that it stays bounded.
constexpr size_t kBackedUpOutput = 128 * 1024;
// Keeps a far-off expiry from overflowing the alarm.
constexpr store::Clock::duration kLongestAlarm = std::chrono::hours(1);

}  // namespace

Tracking::Tracking(Client& client)
    : Tracker(client.trackers, client.id), client_(client), pending_(client.host.account()) {}

// A change between this lookup and the command's own is heard of later, and voids the copy.
bool Tracking::NoteReads(const Call& call, const store::View& view) {
  const bool counts = options.opt_in ? caching : !caching;
  if (options.broadcast || !counts || !call.command().Has(kReads)) return true;
  bool contended = false;
  call.command().keys.ForEach(call.arguments(), [&](std::string_view key) {
    const store::Lookup found = view.Find(call.MakeKey(key).Peeking());
    contended |= found.contended;
    if (!contended) NoteRead(key, found.entry ? found.entry->expires_at() : store::kNever);
  });
  return !contended;
}

// As in Redis, the exception covers a whole transaction, and outlasts other CLIENT commands.
void Tracking::EndRequest(const Command* command) {
  const bool is_about_client = command != nullptr && command->name.starts_with("client|");
  if (!is_about_client && !client_.transaction.open()) caching = false;
}

Instant Tracking::Push() {
  CatchUp();
  const std::optional<store::Clock::duration> next_expiry = Expire();
  if (is_behind() && client_.output.size() < kBackedUpOutput) {
    PushKeys();
    if (std::exchange(all_void_, false)) {
      client_.output.Append(kInvalidate);
      Reply(client_.output, client_.dialect).Null();
    }
  }
  if (!next_expiry) return Instant::max();
  return std::chrono::steady_clock::now() + std::min(*next_expiry, kLongestAlarm);
}

// RESP2 has no pushes, so they wait for a client that has gone back to it.
bool Tracking::is_behind() const {
  return (all_void_ || !pending_.empty()) && client_.dialect == Dialect::kResp3;
}

void Tracking::OnVoid(std::string_view key) {
  if (all_void_) return;
  const size_t size = key.size() + kPushOverhead;
  if (pending_.size() + size > kMaxPendingInvalidations || !pending_.TryReserve(size)) {
    return VoidAll();
  }
  const Reply message(pending_, Dialect::kResp3);
  if (!options.broadcast) {
    pending_.Append(kInvalidate);
    message.Array(1);
  }
  message.Bulk(key);
  if (pending_keys_++ == 0) client_.host.Wake();
}

void Tracking::OnAllVoid() {
  pending_.Clear();
  pending_keys_ = 0;
  if (!std::exchange(all_void_, true)) client_.host.Wake();
}

void Tracking::PushKeys() {
  if (pending_.empty()) return;
  if (!client_.output.TryReserve(pending_.size() + kPushOverhead)) return VoidAll();
  if (options.broadcast) {
    client_.output.Append(kInvalidate);
    Reply(client_.output, client_.dialect).Array(pending_keys_);
  }
  client_.output.Append(pending_.view());
  pending_.Clear();
  pending_keys_ = 0;
}

}  // namespace lull::protocol::resp
