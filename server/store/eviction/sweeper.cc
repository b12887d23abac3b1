#include "server/store/eviction/sweeper.h"

#include <algorithm>
#include <chrono>

namespace lull::store {
namespace {

constexpr std::chrono::milliseconds kPassInterval{250};

}  // namespace

bool Sweeper::Step(Time now) {
  Log& log = contents_.log();
  if (log.next_due() > now) return false;
  // The soonest may be a long stretch whose items have all been given more time. Chance finds the
  // expired ones wherever they are.
  Segment* const any = horizon_ ? nullptr : log.Pick(random_());
  if (any != nullptr && any->due <= now) log.SetDue(*any, log.next_due() - Clock::duration(1));
  SweepRun(now);
  return true;
}

bool Sweeper::PacedStep(Time now) {
  if (contents_.log().next_due() > pass_start_) {
    if (now < NextPass()) return false;
    pass_start_ = now;
  }
  SweepRun(now);
  return true;
}

Time Sweeper::NextPass() const {
  return std::max(contents_.log().next_due(), pass_start_ + kPassInterval);
}

void Sweeper::SweepRun(Time now) {
  Log& log = contents_.log();
  Segment& segment = *log.SoonestDue();
  const Time horizon = horizon_.value_or(now);
  contents_.NoteWork(1);
  if (segment.next_due() <= horizon) {
    Segment::Run& run = segment.SoonestRun();
    Time due = kNever;
    contents_.NoteWork(segment.ForEachIn(run, [&](Item& item) {
      if (!contents_.Reap(item, now)) due = std::min(due, item.due_at());
    }));
    segment.SetDue(run, due);
  }
  horizon_.reset();
  if (segment.state == Segment::State::kRetired) return;
  if (segment.next_due() <= horizon) {
    horizon_ = horizon;
  } else {
    log.SetDue(segment, segment.next_due());
  }
}

}  // namespace lull::store
