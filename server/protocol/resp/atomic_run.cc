#include "server/protocol/resp/atomic_run.h"

#include <algorithm>
#include <utility>

#include "server/protocol/resp/call.h"

namespace lull::protocol::resp {

AtomicRun::AtomicRun(Client& client, store::Writer& writer, const store::GroupSize& stored)
    : client_(client),
      writer_(writer),
      group_(writer),
      outer_(std::exchange(client.atomic_run, this)),
      output_limit_(client.output.size() + client.max_size),
      began_at_(outer_ != nullptr ? outer_->began_at_ : std::chrono::system_clock::now()),
      stored_(outer_ != nullptr ? outer_->stored_ : stored) {}

AtomicRun::~AtomicRun() {
  if (outer_ != nullptr) outer_->stored_ = stored_;
  client_.atomic_run = outer_;
}

void AtomicRun::Run(const Command& command, Arguments arguments) {
  const store::Key key = command.keys.first != 0
                             ? client_.MakeKey(client_.database, command.keys.First(arguments))
                             : store::Key();
  Call call(client_, command, arguments, key);
  RunOnWriter(call, writer_);
}

bool AtomicRun::TryCharge(const Command& command, Arguments arguments) {
  return !command.Has(kStores) || TrySetStored(command.AddStored(stored_, arguments));
}

bool AtomicRun::TryCharge(size_t bytes) {
  return TrySetStored({stored_.items, stored_.key_and_value_bytes + bytes});
}

size_t AtomicRun::reply_room() const {
  return output_limit_ - std::min(output_limit_, client_.output.size());
}

bool AtomicRun::TrySetStored(const store::GroupSize& stored) {
  if (!stored.Fits(client_.backend.store.options())) return false;
  stored_ = stored;
  return true;
}

}  // namespace lull::protocol::resp
