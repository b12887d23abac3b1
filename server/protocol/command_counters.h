#pragma once

#include <chrono>
#include <cstdint>

#include "server/protocol/counter.h"

namespace lull::protocol {

template <class Count>
struct CommandFigures {
  Count calls{};
  Count failed{};    // of those, the ones that replied with an error
  Count rejected{};  // not among those: refused before they ran
  Count nanoseconds{};
};

// One thread's figures for one command.
//
// Two readings of the clock cost a good part of a read, so a command that is frequent and quick is
// timed on a sample of its runs. A timed run stands for itself and those skipped before it.
class CommandCounters : public CommandFigures<Counter> {
 public:
  // Call it before each run. If it says so, time the run and give the result to NoteTime().
  bool TimesNextRun() { return --until_timed_ == 0; }

  void NoteTime(std::chrono::nanoseconds time) {
    nanoseconds.Add(time.count() * interval_);
    until_timed_ = interval_ = calls.value() < kInterval || time >= kSlowRun ? 1 : kInterval;
  }

 private:
  // A prime, so that the sample does not keep to one place in a pipeline.
  static constexpr uint8_t kInterval = 127;
  static constexpr std::chrono::microseconds kSlowRun{10};

  uint8_t interval_ = 1;
  uint8_t until_timed_ = 1;
};

}  // namespace lull::protocol
