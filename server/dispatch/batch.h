#pragma once

#include <cstddef>
#include <cstdint>

#include "server/dispatch/job.h"
#include "server/dispatch/port.h"
#include "server/store/item/key.h"
#include "server/store/view.h"

namespace lull::dispatch {

// How one step went. Unless it is done, the step has had no effect, and will be run again.
enum class Verdict : uint8_t {
  kDone,
  kContended,  // a read that needs the writer's view, or, if it has that, needs Write()
  kPaused,     // there is no room for its reply yet
};

enum class Progress : uint8_t {
  kFinished,
  kAtWriter,  // OnReturn() will follow
  kPaused,
};

// Runs a sequence of steps in order: reads in place on the worker, writes on the writer. This is
// what makes one connection's requests take effect in order, whatever their protocol.
//
// Describe(), Read() and Write() run on either thread, but never on both at once.
class Batch : private Job {
 public:
  bool at_writer() const { return at_writer_; }
  // A hint, for a batch that is about to Run(). Only a lone read needs it: more prefetch for
  // themselves.
  void PrefetchLoneRead(store::Prefetch stage) const;

 protected:
  struct Step {
    bool writes = false;
    const store::Key* key = nullptr;  // to prefetch, if any
    bool has_more_keys = false;
  };

  explicit Batch(Port& port) : port_(port) {}
  ~Batch() = default;

  // Starts over, with steps 0 to `size` - 1.
  void Load(size_t size);
  // Goes on from the first step that is not done. Not to be called while at_writer().
  Progress Run();

  virtual Step Describe(size_t index) const = 0;
  virtual Verdict Read(size_t index, const store::View& view) = 0;
  virtual Verdict Write(size_t index, store::Writer& writer) = 0;
  // Of the replies that the steps have made and that have not left. Without it, no more reads go to
  // the writer than lie close between writes.
  virtual size_t reply_size() const { return SIZE_MAX; }
  // The batch is back from the writer, and ready to Run(). This may destroy it.
  virtual void OnReturn() = 0;

 private:
  Progress Forward();
  // One past the next write, if only reads of single keys lead to it, and not many. Or else 0.
  size_t EndOfNextWrite() const;
  void PrefetchFromNext(const store::View& view, size_t end);
  void Apply(store::Writer& writer) final;
  void Complete() final;

  Port& port_;
  size_t size_ = 0;
  size_t next_ = 0;
  size_t prefetched_ = 0;  // on the thread that has the batch now
  size_t forwarded_end_ = 0;
  bool at_writer_ = false;
  bool paused_at_writer_ = false;
};

}  // namespace lull::dispatch
