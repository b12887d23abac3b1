#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "client/loop/node.h"

namespace lull {
inline namespace client_v1 {

// Owns an event loop's nodes, and advances those that need it, at a cost that does not grow with
// the others. It is for turns of that loop alone.
class Schedule {
 public:
  class Slot {
   public:
    Node& node() { return *node_; }

   private:
    friend class Schedule;

    std::optional<Node> node_;
    bool stirred_ = false;
    Clock::time_point alarm_ = Clock::time_point::max();
  };

  Slot& Add(Node::Plan plan, Transport& transport, Courier& courier);

  // Something has happened to the node.
  void Stir(Slot& slot) {
    if (!std::exchange(slot.stirred_, true)) stirred_.push_back(&slot);
  }

  // Call it after a Stir(), and at due().
  void Advance();
  Clock::time_point due() const {
    return alarms_.empty() ? Clock::time_point::max() : alarms_.begin()->first;
  }
  // As Node::TryClose(), for them all.
  bool TryClose();

 private:
  std::vector<Slot*> stirred_;
  std::set<std::pair<Clock::time_point, Slot*>> alarms_;
  std::deque<Slot> slots_;
};

}  // namespace client_v1
}  // namespace lull
