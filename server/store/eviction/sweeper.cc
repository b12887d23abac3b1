#include "server/store/eviction/sweeper.h"

#include <algorithm>
#include <chrono>

namespace lull::store {
namespace {

constexpr std::chrono::milliseconds kPassInterval{250};
constexpr int kRunsPerStep = 2;

}  // namespace

bool Sweeper::Step(Time now) {
  Log& log = contents_.log();
  if (log.next_due() > now) return false;

  Segment& segment = *log.SoonestDue();
  int allowance = kRunsPerStep;
  Time due = kNever;
  for (Segment::Run& run : segment.runs()) {
    if (run.due <= now && allowance-- > 0) Sweep(segment, run, now);
    due = std::min(due, run.due);
  }
  log.SetDue(segment, due);
  return true;
}

bool Sweeper::PacedStep(Time now) {
  if (contents_.log().next_due() > pass_start_) {
    if (now < NextPass()) return false;
    pass_start_ = now;
  }
  return Step(now);
}

Time Sweeper::NextPass() const {
  return std::max(contents_.log().next_due(), pass_start_ + kPassInterval);
}

void Sweeper::Sweep(Segment& segment, Segment::Run& run, Time now) {
  run.due = kNever;
  segment.ForEachLive(run, [&](Item& item) {
    if (!contents_.Reap(item, now)) run.due = std::min(run.due, item.expires_at());
  });
}

}  // namespace lull::store
