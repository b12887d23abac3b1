#include "server/dispatch/batch.h"

#include <algorithm>
#include <array>
#include <utility>

#include "server/rcu/reader_thread.h"
#include "server/store/writer.h"

namespace lull::dispatch {
namespace {

// A few reads between two writes go along to the writer. They wait for the first write in any
// case, and cost it far less than a second round trip would.
constexpr size_t kMaxReadsBetweenWrites = 3;
// A writer that has no other job goes further, to spare the batch a second trip. It stops as soon
// as one comes, or the replies grow long: a worker makes those more cheaply.
constexpr size_t kMaxReadsOfIdleWriter = 32;
constexpr size_t kMaxReplyOfIdleWriter = 16 * 1024;

}  // namespace

void Batch::Load(size_t size) {
  size_ = size;
  next_ = 0;
  prefetched_ = 0;
}

Progress Batch::Run() {
  if (std::exchange(paused_at_writer_, false)) return Progress::kPaused;
  if (next_ == size_) return Progress::kFinished;
  if (Describe(next_).writes) return Forward();

  const rcu::ReadScope scope(*rcu::ReaderThread::Current());
  const store::View view = port_.reader().Open(scope);
  do {
    PrefetchFromNext(view, size_);
    const Verdict verdict = Read(next_, view);
    if (verdict == Verdict::kPaused) return Progress::kPaused;
    if (verdict == Verdict::kContended) break;
    if (++next_ == size_) return Progress::kFinished;
  } while (!Describe(next_).writes);
  return Forward();
}

void Batch::PrefetchLoneRead(store::Prefetch stage) const {
  if (at_writer_ || size_ - next_ != 1) return;
  const Step step = Describe(next_);
  if (step.writes || step.key == nullptr) return;
  port_.reader().Prefetch(rcu::ReadScope(*rcu::ReaderThread::Current()), *step.key, stage);
}

Progress Batch::Forward() {
  forwarded_end_ = next_ + 1;
  for (size_t i = forwarded_end_; i < size_ && i <= forwarded_end_ + kMaxReadsBetweenWrites; ++i) {
    if (Describe(i).writes) forwarded_end_ = i + 1;
  }
  at_writer_ = true;
  port_.Submit(*this);
  return Progress::kAtWriter;
}

size_t Batch::EndOfNextWrite() const {
  for (size_t i = next_; i < size_ && i <= next_ + kMaxReadsOfIdleWriter; ++i) {
    const Step step = Describe(i);
    if (step.writes) return i + 1;
    if (step.key == nullptr || step.has_more_keys) break;
  }
  return 0;
}

void Batch::PrefetchFromNext(const store::View& view, size_t end) {
  if (next_ < prefetched_ || end - next_ < 2) return;
  prefetched_ = std::min(end, next_ + store::View::kPrefetchGroup);
  std::array<const store::Key*, store::View::kPrefetchGroup> keys;
  size_t count = 0;
  for (size_t i = next_; i < prefetched_; ++i) {
    if (const store::Key* key = Describe(i).key) {
      view.PrefetchBucket(*key);
      keys[count++] = key;
    }
  }
  for (size_t i = 0; i < count; ++i) view.PrefetchItem(*keys[i]);
}

void Batch::Apply(store::Writer& writer) {
  const size_t prefetched_by_worker = std::exchange(prefetched_, 0);
  for (size_t end = forwarded_end_; next_ < size_; ++next_) {
    if (next_ == end) end = EndOfNextWrite();
    if (next_ >= forwarded_end_ &&
        (end == 0 || port_.writer_has_other_jobs() || reply_size() > kMaxReplyOfIdleWriter)) {
      break;
    }
    // Once for each step, so that all its lookups agree about what has expired.
    writer.ReadClock();
    const store::View view = writer.view();
    PrefetchFromNext(view, end);
    Verdict verdict = Describe(next_).writes ? Verdict::kContended : Read(next_, view);
    if (verdict == Verdict::kContended) verdict = Write(next_, writer);
    paused_at_writer_ = verdict != Verdict::kDone;
    if (paused_at_writer_) break;
  }
  prefetched_ = prefetched_by_worker;
}

void Batch::Complete() {
  at_writer_ = false;
  OnReturn();
}

}  // namespace lull::dispatch
