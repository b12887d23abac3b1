#include "client/transport/grpcpp/transport.h"

#include <grpcpp/alarm.h>
#include <grpcpp/generic/generic_stub.h>

#include <array>
#include <list>
#include <mutex>
#include <utility>

#include "client/calls/errors.h"
#include "client/transport/grpcpp/library_channel.h"
#include "common/bytes.h"

namespace lull {
inline namespace client_v1 {
namespace {

// Every tag on the completion queue points to one of these.
using Completion = std::function<void(bool ok)>;

// One call in the library. It outlives its Rpc until nothing of it is left on the queue.
class LibraryCall {
 public:
  LibraryCall(Rpc::Listener& listener, const std::function<void()>& on_activity)
      : listener_(&listener), on_activity_(on_activity) {}

  // `release` is called when the queue is done with it.
  void Start(grpc::GenericStub& stub, grpc::CompletionQueue& queue, RpcOptions options,
             const Credentials& credentials, std::function<void()> release) {
    release_ = std::move(release);
    request_ = std::move(options.request);
    Authorize(context_, credentials);
    context_.set_wait_for_ready(options.wait_for_server);
    context_.set_deadline(ToGrpcDeadline(options.deadline));
    stream_ = stub.PrepareCall(&context_, std::string(options.method), &queue);
    stream_->StartCall(&on_opened_);
  }

  bool writable() const { return writable_; }

  void Write(std::span<const std::string_view> pieces, bool last) {
    size_t size = 0;
    for (const std::string_view piece : pieces) size += piece.size();
    const grpc::Slice slice(size);
    char* out = reinterpret_cast<char*>(const_cast<uint8_t*>(slice.begin()));
    for (const std::string_view piece : pieces) out = CopyBytes(piece, out);
    writable_ = false;
    writing_ = true;
    const grpc::ByteBuffer message(&slice, 1);
    last ? stream_->WriteLast(message, {}, &on_written_) : stream_->Write(message, &on_written_);
  }

  void Abandon() {
    if (std::exchange(listener_, nullptr) != nullptr) context_.TryCancel();
  }

 private:
  // Nothing is written before this, so a failure to connect leaves every request provably unsent.
  void OnOpened(bool ok) {
    opened_ = ok;
    if (!ok) return stream_->Finish(&status_, &on_finished_);
    writable_ = true;
    if (request_) Write(std::array<std::string_view, 1>{*request_}, /*last=*/true);
    stream_->Read(&response_, &on_read_);
    NoteActivity();
  }

  void OnWritten(bool ok) {
    writing_ = false;
    writable_ = ok && !request_ && !reads_ended_ && !mismatched_;
    if (reads_ended_) stream_->Finish(&status_, &on_finished_);
    NoteActivity();
  }

  // A read is always pending, so that the end of an idle stream is seen before the next request.
  void OnRead(bool ok) {
    if (!ok) {
      reads_ended_ = true;
      writable_ = false;
      if (!writing_) stream_->Finish(&status_, &on_finished_);
      return;
    }
    if (listener_ != nullptr && !mismatched_ && !TellResponse()) {
      mismatched_ = true;
      writable_ = false;
      context_.TryCancel();
    }
    stream_->Read(&response_, &on_read_);
    NoteActivity();
  }

  bool TellResponse() {
    grpc::Slice whole;
    return (response_.TrySingleSlice(&whole).ok() || response_.DumpToSingleSlice(&whole).ok()) &&
           listener_->OnMessage({reinterpret_cast<const char*>(whole.begin()), whole.size()});
  }

  void OnFinished() {
    NoteActivity();
    if (Rpc::Listener* const listener = std::exchange(listener_, nullptr)) {
      RpcStatus status = ToRpcStatus(status_, context_);
      if (!opened_) status.effect = Effect::kUnsent;
      listener->OnEnd(mismatched_ ? RpcStatus{MismatchedReply()} : std::move(status));
    }
    std::exchange(release_, nullptr)();
  }

  void NoteActivity() const {
    if (listener_ != nullptr) on_activity_();
  }

  Rpc::Listener* listener_;                   // null once it is to hear no more
  const std::function<void()>& on_activity_;  // valid as long as there is a listener
  std::function<void()> release_;

  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream_;
  std::optional<std::string> request_;
  grpc::ByteBuffer response_;
  grpc::Status status_;
  bool opened_ = false;
  bool writable_ = false;
  bool writing_ = false;
  bool reads_ended_ = false;
  bool mismatched_ = false;

  Completion on_opened_ = [this](bool ok) { OnOpened(ok); };
  Completion on_written_ = [this](bool ok) { OnWritten(ok); };
  Completion on_read_ = [this](bool ok) { OnRead(ok); };
  Completion on_finished_ = [this](bool) { OnFinished(); };
};

class LibraryRpc final : public Rpc {
 public:
  explicit LibraryRpc(std::shared_ptr<LibraryCall> call) : call_(std::move(call)) {}
  ~LibraryRpc() override { call_->Abandon(); }

  bool writable() const override { return call_->writable(); }
  void Send(std::span<const std::string_view> pieces) override { call_->Write(pieces, false); }

 private:
  const std::shared_ptr<LibraryCall> call_;
};

class LibraryTransport final : public Transport {
 public:
  explicit LibraryTransport(TransportOptions options) : options_(std::move(options)) {}

  ~LibraryTransport() override {
    for (Dispatch(); !calls_.empty(); Dispatch()) Wait(Clock::time_point::max());
    ShutDownAndDrain(queue_);
  }

  std::unique_ptr<Channel> Connect(const NodeAddress& node,
                                   std::function<void()> on_activity) override {
    return std::make_unique<LibraryChannel>(*this, node, std::move(on_activity));
  }

  void Wait(Clock::time_point deadline) override {
    void* tag = nullptr;
    if (queue_.AsyncNext(&tag, &ok_, ToGrpcDeadline(deadline)) == queue_.GOT_EVENT) {
      // A copy, since a completion may destroy the object that holds it.
      found_ = *static_cast<Completion*>(tag);
    }
    if (tag != &on_wake_) return;
    const std::lock_guard lock(alarm_mutex_);
    alarm_is_set_ = false;
  }

  void Dispatch() override {
    if (found_) std::exchange(found_, nullptr)(ok_);
  }

  void Wake() override {
    const std::lock_guard lock(alarm_mutex_);
    // A deadline of "now" would be rounded up to the next millisecond. The past fires at once.
    if (!std::exchange(alarm_is_set_, true)) {
      alarm_.Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), &on_wake_);
    }
  }

  StandIn* stand_in() override { return nullptr; }

 private:
  class LibraryChannel final : public Channel {
   public:
    LibraryChannel(LibraryTransport& transport, const NodeAddress& node,
                   std::function<void()> on_activity)
        : transport_(transport),
          stub_(OpenLibraryChannel(node, transport.options_)),
          on_activity_(std::move(on_activity)) {}

    std::unique_ptr<Rpc> Open(RpcOptions options, Rpc::Listener& listener) override {
      auto& calls = transport_.calls_;
      const auto call =
          calls.insert(calls.end(), std::make_shared<LibraryCall>(listener, on_activity_));
      (*call)->Start(stub_, transport_.queue_, std::move(options), transport_.options_.credentials,
                     [&calls, call] { calls.erase(call); });
      return std::make_unique<LibraryRpc>(*call);
    }

    // The library does all that.
    Clock::time_point Advance(Clock::time_point /*now*/) override {
      return Clock::time_point::max();
    }

   private:
    LibraryTransport& transport_;
    grpc::GenericStub stub_;
    const std::function<void()> on_activity_;
  };

  const TransportOptions options_;
  grpc::CompletionQueue queue_;
  std::list<std::shared_ptr<LibraryCall>> calls_;  // that the queue is not done with
  Completion found_;
  bool ok_ = false;

  std::mutex alarm_mutex_;
  grpc::Alarm alarm_;
  bool alarm_is_set_ = false;
  Completion on_wake_;  // empty: Wait() has done all by returning
};

}  // namespace

std::unique_ptr<Transport> MakeLibraryTransport(const TransportOptions& options) {
  return std::make_unique<LibraryTransport>(options);
}

}  // namespace client_v1
}  // namespace lull
