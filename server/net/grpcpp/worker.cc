#include "server/net/grpcpp/worker.h"

#include <optional>
#include <string>
#include <utility>

#include "common/check.h"
#include "server/protocol/grpc/call.h"
#include "server/protocol/session.h"
#include "server/rcu/reader_thread.h"

namespace lull::net {
namespace {

using protocol::grpc::Call;

// With requests posted in advance, a burst of calls never waits in the library's slower queue.
constexpr int kPostedRequests = 256;
// Or health watches alone could use up the buffer budget.
constexpr size_t kMaxStrangersCalls = 256;
// A watch that replaces a cancelled one can arrive before another worker has seen that one end. So
// one over the limit waits this long for a place, until its connection has once been refused.
constexpr std::chrono::milliseconds kWatchPatience{100};

// Counts a long message against the budget while the library holds it.
class Charge {
 public:
  explicit Charge(BufferBudget& budget) : budget_(budget) {}
  ~Charge() { Set(0); }
  Charge(const Charge&) = delete;
  Charge& operator=(const Charge&) = delete;

  explicit operator bool() const { return bytes_ > 0; }
  size_t bytes() const { return bytes_; }

  void Set(size_t bytes) {
    if (bytes_ > 0) budget_.Refund(bytes_);
    bytes_ = bytes > kShortMessage ? bytes : 0;
    if (bytes_ > 0) budget_.Overdraw(bytes_);
  }

 private:
  // Not worth a write to the shared count: the call itself takes about as much.
  static constexpr size_t kShortMessage = 4096;

  BufferBudget& budget_;
  size_t bytes_ = 0;
};

}  // namespace

// Carries one Call over the library's stream. It destroys itself once nothing is pending.
class GrpcppWorker::Rpc final : public Hook, private protocol::grpc::CallListener {
 public:
  static void Post(GrpcppWorker& worker) {
    worker.rpcs_.push_back(*worker.context_.pool.Make<Rpc>(worker).release());
  }

  explicit Rpc(GrpcppWorker& worker)
      : worker_(worker), call_(worker.context_, worker.account_, *this), reply_(worker.account_) {
    context_.AsyncNotifyWhenDone(&on_done_);
    worker.service_.RequestCall(&context_, &stream_, worker.queue_.get(), worker.queue_.get(),
                                &on_start_);
  }

  void Step() {
    if (!started_) return;
    if (!writing_ && !ended_) Act();
    if (done_ && !reading_ && !writing_ && !call_.at_writer()) Destroy();
  }

  void CancelIfStalled(Instant now) {
    if (!may_stall_) return;
    // The library shows no progress within a message, so a slow link is allowed a MiB a second.
    const auto allowed = protocol::kStallTime + std::chrono::microseconds(reply_charge_.bytes());
    const bool shortage = worker_.context_.pool.budget().ShortSince(now - protocol::kStallTime);
    const bool overdue = now >= write_started_at_ + allowed;
    if (shortage && overdue) return context_.TryCancel();
    worker_.LookForStallsSoon();
  }

 private:
  void Act() {
    if (awaits_place_until_ && !SettlePlace()) return worker_.RetrySoon();
    const bool waiting_to_drain = call_.streams_requests() && worker_.context_.draining;
    Call::State state = call_.Advance();
    if (state == Call::State::kNeedsRequest && waiting_to_drain) {
      call_.Finish(protocol::grpc::ShuttingDown());
      state = call_.Advance();
    }
    if (!call_.holds_request()) {
      request_ = {};
      request_charge_.Set(0);
    }

    if (state == Call::State::kNeedsRequest && !std::exchange(reading_, true)) {
      stream_.Read(&received_, &on_read_);
    } else if (state == Call::State::kStarved) {
      worker_.RetrySoon();
    } else if (state == Call::State::kHasReply) {
      SendReply();
    } else if (state == Call::State::kFinished) {
      writing_ = ended_ = true;
      stream_.Finish(PrepareStatus(), &on_write_);
    }
    // Some clients send nothing on a stream, or do not report it open, until they have its headers.
    if (call_.streams_replies() && !std::exchange(headers_sent_, true) && !writing_) {
      writing_ = true;
      stream_.SendInitialMetadata(&on_write_);
    }
  }

  // Admits or refuses a watch. False if it is too early to say.
  bool SettlePlace() {
    if (!place_->TryTake()) {
      const bool patient = std::chrono::steady_clock::now() < *awaits_place_until_;
      if (patient && !place_->was_refused()) return false;
      place_->NoteRefusal();
      call_.Finish(protocol::grpc::Limits::TooManyWatches());
    }
    awaits_place_until_.reset();
    return true;
  }

  // Adds the trailer that goes with the status.
  grpc::Status PrepareStatus() {
    const protocol::grpc::Status& status = call_.status();
    if (!status.ok()) {
      context_.AddTrailingMetadata(std::string(wire::kEffectTrailer), std::string(call_.effect()));
    }
    return {static_cast<grpc::StatusCode>(status.code), status.message};
  }

  void SendReply() {
    call_.TakeReply(reply_);
    const grpc::Slice slice(reply_.view().data(), reply_.size());
    reply_.Clear();
    reply_charge_.Set(slice.size());
    // However short a stream's reply, more can gather behind it.
    may_stall_ = reply_charge_ || !call_.finished();
    if (may_stall_) {
      write_started_at_ = std::chrono::steady_clock::now();
      worker_.LookForStallsSoon();
    }
    const grpc::ByteBuffer message(&slice, 1);
    writing_ = true;
    ended_ = call_.finished();
    if (ended_) {
      // Headers, message and status leave in one write.
      stream_.WriteAndFinish(message, {}, PrepareStatus(), &on_write_);
    } else {
      stream_.Write(message, &on_write_);
    }
  }

  void OnStart(bool ok) {
    if (!ok) return Destroy();  // the server has shut down, and on_done_ will never come
    if (!worker_.context_.draining) Post(worker_);
    started_ = true;
    call_.SetPath(context_.method());
    const auto& headers = context_.client_metadata();
    if (const auto [first, end] = headers.equal_range("authorization"); first != end) {
      call_.SetAuthorization({first->second.data(), first->second.size()});
    }
    call_.Open();
    if (!call_.finished() && call_.limits().role() == Role::kStranger) ServeStranger();
    if (!call_.finished() && call_.is_watch()) {
      place_.emplace(worker_.watch_counts_, context_.c_call());
      awaits_place_until_ = std::chrono::steady_clock::now() + kWatchPatience;
    }
    Step();
  }

  // Once asked to read, the library buffers a message of any length. So a stranger's health check
  // is taken to be the empty one, about the server as a whole.
  void ServeStranger() {
    is_strangers_ = true;
    if (++worker_.strangers_calls_ <= kMaxStrangersCalls) return call_.Receive("");
    call_.Finish({protocol::grpc::Code::kResourceExhausted, "too many calls have no token"});
  }

  void OnRead(bool ok) {
    reading_ = false;
    if (!ok) {
      call_.EndRequests();
    } else if (!ended_) {
      Check(received_.TrySingleSlice(&request_).ok() || received_.DumpToSingleSlice(&request_).ok(),
            "a message that the library has read can be joined");
      received_.Clear();
      request_charge_.Set(request_.size());
      call_.Receive({reinterpret_cast<const char*>(request_.begin()), request_.size()});
    }
    Step();
  }

  void OnWrite(bool ok) {
    writing_ = may_stall_ = false;
    reply_charge_.Set(0);
    ended_ = ended_ || !ok;
    Step();
  }

  // The status has been sent, or the call was cancelled or has run out of time.
  void OnDone() {
    done_ = ended_ = true;
    Step();
  }

  void OnReady() override { Step(); }
  void Destroy() {
    if (is_strangers_) --worker_.strangers_calls_;
    worker_.context_.pool.Reclaim(*this).reset();
  }

  GrpcppWorker& worker_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer received_;
  grpc::Slice request_;
  Call call_;
  Buffer reply_;
  Charge request_charge_{worker_.context_.pool.budget()};
  Charge reply_charge_{worker_.context_.pool.budget()};
  Instant write_started_at_;
  std::optional<WatchCounts::Place> place_;
  std::optional<Instant> awaits_place_until_;

  Event on_start_ = [this](bool ok) { OnStart(ok); };
  Event on_read_ = [this](bool ok) { OnRead(ok); };
  Event on_write_ = [this](bool ok) { OnWrite(ok); };
  Event on_done_ = [this](bool /*ok*/) { OnDone(); };

  bool started_ = false;
  bool is_strangers_ = false;
  bool headers_sent_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool may_stall_ = false;  // the write holds up memory
  bool ended_ = false;      // nothing more will be sent
  bool done_ = false;
};

GrpcppWorker::Signal::Signal(grpc::CompletionQueue& queue, std::function<void()> handler)
    : queue_(queue), event_([handler = std::move(handler)](bool /*ok*/) { handler(); }) {}

void GrpcppWorker::Signal::Set(std::chrono::milliseconds delay) {
  // A time in the past skips the library's timers, which have a resolution of a millisecond.
  const gpr_timespec time = delay.count() == 0 ? gpr_inf_past(GPR_CLOCK_MONOTONIC)
                                               : gpr_time_from_millis(delay.count(), GPR_TIMESPAN);
  const std::lock_guard lock(mutex_);
  alarm_.Set(&queue_, time, &event_);
}

GrpcppWorker::GrpcppWorker(const protocol::Backend& backend, grpc::AsyncGenericService& service,
                           WatchCounts& watch_counts,
                           std::unique_ptr<grpc::ServerCompletionQueue> queue)
    : service_(service),
      watch_counts_(watch_counts),
      queue_(std::move(queue)),
      context_(backend, [this] { collect_.Set(); }),
      account_{context_.pool},
      collect_(*queue_, [this] { context_.port.Collect(); }),
      flush_(*queue_, [this] { Flush(); }),
      retry_(*queue_, [this] { Retry(); }),
      stall_check_(*queue_, [this] { LookForStalls(); }),
      drain_(*queue_, [this] { BeginDrain(); }),
      stop_(*queue_, [this] { stopping_ = true; }) {}

void GrpcppWorker::Start(const ThreadPlan& plan) {
  thread_ = plan.Start([this] { Run(); });
}

// A request that is posted while the server shuts down can be lost, and the queue then never ends.
// So this waits until the worker has stopped posting.
void GrpcppWorker::Drain() {
  if (!thread_.joinable()) return;
  const std::future<void> begun = drain_begun_.get_future();
  drain_.Set();
  begun.wait();
}

void GrpcppWorker::Stop() {
  if (!thread_.joinable()) return queue_->Shutdown();  // it never started, so nothing is in there
  stop_.Set();
  thread_.join();
}

void GrpcppWorker::Run() {
  context_.pool.BindToThisThread();
  rcu::ReaderThread reader;
  for (int i = 0; i < kPostedRequests; ++i) Rpc::Post(*this);

  void* tag = nullptr;
  bool ok = false;
  while (queue_->Next(&tag, &ok)) {
    (*static_cast<Event*>(tag))(ok);
    reader.GoOffline();
    // Behind the events that are ready now, so that their writes go together.
    if (context_.port.has_unflushed() && !std::exchange(flush_set_, true)) flush_.Set();
    // Only now can nothing be added to the queue any more.
    if (stopping_ && rpcs_.empty()) {
      stopping_ = false;
      queue_->Shutdown();
    }
  }
}

void GrpcppWorker::Flush() {
  flush_set_ = false;
  context_.port.Flush();
}

void GrpcppWorker::BeginDrain() {
  context_.draining = true;
  drain_begun_.set_value();
  StepAll();
}

void GrpcppWorker::RetrySoon() {
  if (!std::exchange(retry_set_, true)) retry_.Set(protocol::kStarvedRetryInterval);
}

void GrpcppWorker::Retry() {
  retry_set_ = false;
  StepAll();
}

void GrpcppWorker::LookForStallsSoon() {
  if (!std::exchange(stall_check_set_, true)) stall_check_.Set(std::chrono::milliseconds(250));
}

void GrpcppWorker::LookForStalls() {
  stall_check_set_ = false;
  const Instant now = std::chrono::steady_clock::now();
  for (Hook& rpc : rpcs_) static_cast<Rpc&>(rpc).CancelIfStalled(now);
}

void GrpcppWorker::StepAll() {
  // Steps ahead first, since a step may destroy its call.
  for (auto next = rpcs_.begin(); next != rpcs_.end();) static_cast<Rpc&>(*next++).Step();
}

}  // namespace lull::net
