#pragma once

#include <boost/intrusive/slist.hpp>

namespace lull::store {
class Writer;
}

namespace lull::dispatch {

class Port;

// Work that a worker lends to the writer. From Port::Submit() until Complete(), the job and all
// that Apply() touches belong to the writer: the worker keeps them alive and leaves them alone.
class Job : public boost::intrusive::slist_base_hook<> {
 public:
  // On the writer thread.
  virtual void Apply(store::Writer& writer) = 0;
  // Back on the worker. It may destroy the job, or submit it again.
  virtual void Complete() = 0;

  Port* origin = nullptr;

 protected:
  ~Job() = default;
};

// Needs no limit of its own: a connection or stream has one job at a time, and the job's memory is
// charged to the buffer budget.
using JobQueue = boost::intrusive::slist<Job, boost::intrusive::cache_last<true>>;

}  // namespace lull::dispatch
