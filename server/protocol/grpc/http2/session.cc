#include "server/protocol/grpc/http2/session.h"

#include <algorithm>
#include <boost/intrusive/list.hpp>
#include <chrono>
#include <utility>

#include "server/protocol/grpc/http2/stream.h"
#include "server/protocol/grpc/http2/transport.h"
#include "server/rcu/reader_thread.h"

namespace lull::protocol::grpc {
namespace {

// An idle client may not be reading, and so never answer the ping that follows a shutdown notice.
constexpr std::chrono::milliseconds kShutdownNoticeTime{500};
// With more frames than this waiting for a peer that does not read, its input waits too.
constexpr size_t kMaxQueuedFrames = 4096;
// Streams beyond these count as held memory, so that hoarding idle ones is stalling.
constexpr size_t kFreeStreams = 128;

class Http2Session final : public Session, private Transport::Events, private Stream::Owner {
 public:
  Http2Session(Context& context, Host& host)
      : host_(host),
        output_(host.account(), 8 * 1024),
        transport_(*this, context.pool, output_),
        shared_{*this, context, host.account(), transport_, watch_count_},
        is_stranger_(context.backend.gate.guarded()) {
    if (is_stranger_) shared_.account.held += sizeof(Http2Session);
  }

  ~Http2Session() override {
    while (!streams_.empty()) Destroy(streams_.front());
  }

  std::span<char> ReceiveRoom() override { return transport_.ReceiveRoom(); }
  void ReceivedInRoom(size_t size) override { Receive({ReceiveRoom().data(), size}); }
  void Receive(std::string_view bytes) override { transport_.Receive(bytes); }
  void EndInput() override { input_ended_ = true; }

  void Drain() override {
    for (Stream& stream : streams_) Schedule(stream);
    if (std::exchange(draining_, true)) return;
    transport_.AnnounceShutdown();
    refuse_streams_at_ = std::chrono::steady_clock::now() + kShutdownNoticeTime;
  }

  void Prefetch(store::Prefetch stage) override {
    if (!runnable_.empty() && CanSend()) runnable_.front().Prefetch(stage);
  }

  Needs Work() override {
    if (WakeTime() != Instant::max()) KeepTime(std::chrono::steady_clock::now());
    runnable_.splice(runnable_.begin(), starved_);
    // Streams run only while their replies can leave, so replies do not pile up in memory.
    do {
      if (CanSend()) RunStreams();
      transport_.Serialize();
    } while (!runnable_.empty() && CanSend());

    const bool output_full = output_.size() >= Transport::kOutputHighWater;
    const bool spent = input_ended_ && !output_full && starved_.empty() && !at_writer();
    return {.input = !input_ended_ && transport_.queued_frames() < kMaxQueuedFrames,
            .another_turn = output_full,
            .close = transport_.finished() || spent,
            .memory = !starved_.empty(),
            .wake_at = WakeTime()};
  }

  Buffer* output() override { return &output_; }

  bool at_writer() const override { return std::ranges::any_of(streams_, &Stream::at_writer); }
  bool established() const override { return transport_.greeted(); }
  bool in_use() const override { return !streams_.empty(); }

 private:
  template <Stream::Hook Stream::*Hook>
  using List =
      boost::intrusive::list<Stream, boost::intrusive::member_hook<Stream, Stream::Hook, Hook>,
                             boost::intrusive::constant_time_size<false>>;

  bool CanSend() const {
    return output_.size() < Transport::kOutputHighWater && transport_.can_send_data() &&
           !transport_.finished();
  }

  void RunStreams() {
    for (size_t produced = 0; !runnable_.empty() && produced < Transport::kOutputHighWater;) {
      Stream& stream = runnable_.front();
      runnable_.pop_front();
      const size_t unsent_before = stream.unsent();
      if (!stream.Step()) starved_.push_back(stream);
      produced += stream.unsent() - unsent_before;
    }
    rcu::ReaderThread::Current()->Quiesce();
  }

  Instant WakeTime() const { return std::min(next_deadline_, refuse_streams_at_); }

  void KeepTime(Instant now) {
    if (now >= refuse_streams_at_) OnPingAck();
    if (now < next_deadline_) return;
    next_deadline_ = Instant::max();
    for (Stream& stream : streams_) {
      if (stream.deadline() <= now) stream.Expire();
      NoteDeadline(stream.deadline());
    }
  }

  Transport::StreamEvents& OnStream(StreamId id) override {
    streams_.push_back(*shared_.context.pool.Make<Stream>(shared_, id).release());
    if (++stream_count_ > kFreeStreams) shared_.account.held += sizeof(Stream);
    return streams_.back();
  }

  void OnPingAck() override {
    if (refuse_streams_at_ != Instant::max()) transport_.RefuseNewStreams();
    refuse_streams_at_ = Instant::max();
  }

  void Schedule(Stream& stream) override {
    if (!stream.queue_hook.is_linked()) runnable_.push_back(stream);
  }

  void NoteDeadline(Instant deadline) override {
    next_deadline_ = std::min(next_deadline_, deadline);
  }

  void NoteRole(Role role) override {
    if (role != Role::kStranger && std::exchange(is_stranger_, false)) {
      shared_.account.held -= sizeof(Http2Session);
    }
  }

  void Wake() override { host_.Wake(); }

  void Destroy(Stream& stream) override {
    shared_.context.pool.Reclaim(stream).reset();
    if (stream_count_-- > kFreeStreams) shared_.account.held -= sizeof(Stream);
    if (streams_.empty()) next_deadline_ = Instant::max();
  }

  Host& host_;
  Buffer output_;
  Transport transport_;
  size_t watch_count_ = 0;
  const Stream::Shared shared_;
  // Until it shows a token, the connection itself counts as held memory. So however it hoards, it
  // is closed as a stalled one when others are short.
  bool is_stranger_;

  List<&Stream::member_hook> streams_;  // owns them
  List<&Stream::queue_hook> runnable_;
  List<&Stream::queue_hook> starved_;
  size_t stream_count_ = 0;
  Instant next_deadline_ = Instant::max();  // none is sooner
  Instant refuse_streams_at_ = Instant::max();
  bool input_ended_ = false;
  bool draining_ = false;
};

}  // namespace

std::unique_ptr<Session> MakeSession(Context& context, Session::Host& host) {
  return std::make_unique<Http2Session>(context, host);
}

}  // namespace lull::protocol::grpc
