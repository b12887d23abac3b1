#include "client/loop/schedule.h"

namespace lull {
inline namespace client_v1 {

Schedule::Slot& Schedule::Add(Node::Plan plan, Transport& transport, Courier& courier) {
  Slot& slot = slots_.emplace_back();
  try {
    auto channel =
        transport.Connect(plan.placement.nodes()[plan.index], [this, &slot] { Stir(slot); });
    slot.node_.emplace(std::move(plan), std::move(channel), courier);
  } catch (...) {
    slots_.pop_back();
    throw;
  }
  return slot;
}

void Schedule::Advance() {
  const Clock::time_point now = Clock::now();
  while (!alarms_.empty() && alarms_.begin()->first <= now) {
    Slot& slot = *alarms_.extract(alarms_.begin()).value().second;
    slot.alarm_ = Clock::time_point::max();
    Stir(slot);
  }
  // NOLINTNEXTLINE(modernize-loop-convert): a node may be stirred again meanwhile.
  for (size_t i = 0; i < stirred_.size(); ++i) {
    Slot& slot = *stirred_[i];
    slot.stirred_ = false;
    // An alarm is only ever brought forward. Ringing for nothing costs less than moving it often.
    if (const Clock::time_point due = slot.node().Advance(now); due < slot.alarm_) {
      alarms_.erase({slot.alarm_, &slot});
      alarms_.emplace(slot.alarm_ = due, &slot);
    }
  }
  stirred_.clear();
}

bool Schedule::TryClose() {
  bool closed = true;
  for (Slot& slot : slots_) closed = slot.node().TryClose() && closed;
  return closed;
}

}  // namespace client_v1
}  // namespace lull
