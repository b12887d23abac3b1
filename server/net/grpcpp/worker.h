#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/generic/async_generic_service.h>

#include <boost/intrusive/list.hpp>
#include <chrono>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <thread>

#include "common/threads.h"
#include "server/buffers/buffer.h"
#include "server/net/grpcpp/watch_counts.h"
#include "server/protocol/context.h"

namespace lull::net {

// One thread of the grpcpp engine: a completion queue, and the calls that arrive on it. It is a
// QSBR reader, and offline whenever it is inside the queue.
class GrpcppWorker {
 public:
  GrpcppWorker(const protocol::Backend& backend, grpc::AsyncGenericService& service,
               WatchCounts& watch_counts, std::unique_ptr<grpc::ServerCompletionQueue> queue);

  // For the main thread, in this order. Stop() follows the server's shutdown, and joins the thread.
  void Start(const ThreadPlan& plan);
  void Drain();
  void Stop();

 private:
  class Rpc;
  // Every tag on the queue points to one of these.
  using Event = std::function<void(bool ok)>;
  using Hook =
      boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  // Puts an event on the queue, from any thread. It is not set again until it has been handled.
  class Signal {
   public:
    Signal(grpc::CompletionQueue& queue, std::function<void()> handler);
    void Set(std::chrono::milliseconds delay = {});

   private:
    grpc::CompletionQueue& queue_;
    Event event_;
    std::mutex mutex_;  // the event can be handled, and set again, before Set() has returned
    grpc::Alarm alarm_;
  };

  void Run();
  void Flush();
  void BeginDrain();
  void RetrySoon();
  void Retry();
  void LookForStallsSoon();
  void LookForStalls();
  void StepAll();

  grpc::AsyncGenericService& service_;
  WatchCounts& watch_counts_;
  const std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  protocol::Context context_;
  BufferAccount account_;
  boost::intrusive::list<Hook, boost::intrusive::base_hook<Hook>,
                         boost::intrusive::constant_time_size<false>>
      rpcs_;  // owns them

  Signal collect_;
  Signal flush_;
  Signal retry_;
  Signal stall_check_;
  Signal drain_;
  Signal stop_;
  size_t strangers_calls_ = 0;
  bool flush_set_ = false;
  bool retry_set_ = false;
  bool stall_check_set_ = false;
  bool stopping_ = false;
  std::promise<void> drain_begun_;
  std::thread thread_;
};

}  // namespace lull::net
