#include "client/transport/direct/session.h"

#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <array>
#include <utility>

#include "common/check.h"
#include "common/grpc/metadata.h"
#include "common/grpc/nghttp2_glue.h"

namespace lull {
inline namespace client_v1 {
namespace {

using wire::ToBytes;
using wire::ToView;

// The socket's buffers are what holds a server back. This only must not.
constexpr int32_t kReceiveWindow = 1 << 30;
// Other calls wait while one is sent.
constexpr size_t kMaxFrameBytes = 1024 * 1024;

}  // namespace

struct Http2Session::Callbacks {
  static Http2Session& Self(void* user) { return *static_cast<Http2Session*>(user); }

  static int Header(nghttp2_session* /*session*/, const nghttp2_frame* frame, const uint8_t* name,
                    size_t name_size, const uint8_t* value, size_t value_size, uint8_t /*flags*/,
                    void* user) {
    const StreamId id = frame->hd.stream_id;
    if (Passenger* const stream = Self(user).Find(id)) {
      Self(user).End(id, stream->OnHeader(ToView(name, name_size), ToView(value, value_size)));
    }
    return 0;
  }

  static int Data(nghttp2_session* /*session*/, uint8_t /*flags*/, StreamId id, const uint8_t* data,
                  size_t size, void* user) {
    if (Passenger* const stream = Self(user).Find(id)) {
      Self(user).End(id, stream->OnData(ToView(data, size)));
    }
    return 0;
  }

  static int FrameReceived(nghttp2_session* /*session*/, const nghttp2_frame* frame, void* user) {
    Self(user).greeted_ = true;
    const StreamId id = frame->hd.stream_id;
    if (Passenger* const stream = wire::EndsStream(*frame) ? Self(user).Find(id) : nullptr) {
      Self(user).End(id, stream->OnResponseEnd());
    }
    return 0;
  }

  // nghttp2 says goodbye by itself only when the server has broken the rules.
  static int FrameSent(nghttp2_session* /*session*/, const nghttp2_frame* frame, void* user) {
    if (frame->hd.type == NGHTTP2_GOAWAY) {
      Self(user).fault_ = std::string("the server does not speak HTTP/2 properly: ") +
                          nghttp2_http2_strerror(frame->goaway.error_code);
    }
    return 0;
  }

  // A stream that a GOAWAY leaves out closes as refused.
  static int StreamClosed(nghttp2_session* /*session*/, StreamId id, uint32_t code, void* user) {
    if (auto closed = Self(user).streams_.extract(id)) {
      closed.mapped()->End(closed.mapped()->OnReset(code));
    }
    return 0;
  }

  static ssize_t Send(nghttp2_session* /*session*/, const uint8_t* data, size_t size, int /*flags*/,
                      void* user) {
    std::string& output = Self(user).output_;
    if (output.size() >= kOutputHighWater) return NGHTTP2_ERR_WOULDBLOCK;
    output += ToView(data, size);
    return static_cast<ssize_t>(size);
  }

  // nghttp2 would keep to 16 KiB. A server can receive a longer frame straight into its place. It
  // sizes a buffer for the frame, which it then does not use, so short ones ask for no more.
  static ssize_t PlanFrame(nghttp2_session* /*session*/, uint8_t /*type*/, StreamId id,
                           int32_t /*connection_window*/, int32_t /*stream_window*/,
                           uint32_t /*servers_limit*/, void* user) {
    const Passenger* const stream = Self(user).Find(id);
    const size_t unsent = stream != nullptr ? stream->unsent().size() : 0;
    return static_cast<ssize_t>(std::clamp<size_t>(unsent, 1, kMaxFrameBytes));
  }

  static ssize_t PlanData(nghttp2_session* /*session*/, StreamId id, uint8_t* /*buffer*/,
                          size_t room, uint32_t* flags, nghttp2_data_source* /*source*/,
                          void* user) {
    const Passenger* const stream = Self(user).Find(id);
    const size_t unsent = stream != nullptr ? stream->unsent().size() : 0;
    if (unsent == 0) return NGHTTP2_ERR_DEFERRED;
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY;
    if (unsent <= room && stream->has_one_request()) *flags |= NGHTTP2_DATA_FLAG_EOF;
    return static_cast<ssize_t>(std::min(unsent, room));
  }

  // It follows PlanData() at once and never waits, so the stream is still there. It can stop
  // Serialize() only afterwards.
  static int SendData(nghttp2_session* /*session*/, nghttp2_frame* frame, const uint8_t* header,
                      size_t size, nghttp2_data_source* /*source*/, void* user) {
    Passenger& stream = *Self(user).Find(frame->hd.stream_id);
    std::string& output = Self(user).output_;
    output.append(ToView(header, wire::kFrameHeaderSize)).append(stream.unsent().substr(0, size));
    stream.NoteSent(size);
    if (stream.unsent().empty()) stream.OnAllSent();
    return output.size() >= kOutputHighWater ? NGHTTP2_ERR_PAUSE : 0;
  }

  static const nghttp2_session_callbacks* Table() {
    static const nghttp2_session_callbacks* const table = [] {
      nghttp2_session_callbacks* all = nullptr;
      Check(nghttp2_session_callbacks_new(&all) == 0, "there is memory for nghttp2's callbacks");
      nghttp2_session_callbacks_set_on_header_callback(all, Header);
      nghttp2_session_callbacks_set_on_data_chunk_recv_callback(all, Data);
      nghttp2_session_callbacks_set_on_frame_recv_callback(all, FrameReceived);
      nghttp2_session_callbacks_set_on_frame_send_callback(all, FrameSent);
      nghttp2_session_callbacks_set_on_stream_close_callback(all, StreamClosed);
      nghttp2_session_callbacks_set_data_source_read_length_callback(all, PlanFrame);
      nghttp2_session_callbacks_set_send_callback(all, Send);
      nghttp2_session_callbacks_set_send_data_callback(all, SendData);
      return all;
    }();
    return table;
  }

  static const nghttp2_option* Options() {
    static const nghttp2_option* const options = wire::NewGrpcOptions();
    return options;
  }
};

Http2Session::Http2Session(const RequestHeaders& headers) : headers_(headers) {
  nghttp2_session* session = nullptr;
  Check(nghttp2_session_client_new2(&session, Callbacks::Table(), this, Callbacks::Options()) == 0,
        "there is memory for an HTTP/2 session");
  session_ = {session, nghttp2_session_del};
  const auto settings = std::to_array<nghttp2_settings_entry>({
      {NGHTTP2_SETTINGS_ENABLE_PUSH, 0},
      {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, kReceiveWindow},
  });
  Expect(nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, settings.data(), settings.size()));
  Expect(nghttp2_session_set_local_window_size(session, NGHTTP2_FLAG_NONE, 0, kReceiveWindow));
}

bool Http2Session::spent() const {
  return fault_ || nghttp2_session_check_request_allowed(session_.get()) == 0;
}

bool Http2Session::has_room() const {
  return greeted_ && !spent() &&
         streams_.size() < nghttp2_session_get_remote_settings(
                               session_.get(), NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS);
}

Http2Session::StreamId Http2Session::Start(Passenger& stream, Clock::time_point now) {
  std::array<nghttp2_nv, 9> fields{};
  size_t count = 0;
  const auto add = [&](std::string_view name, std::string_view value, uint8_t flags = 0) {
    fields[count++] = {ToBytes(name), ToBytes(value), name.size(), value.size(), flags};
  };
  add(":method", "POST");
  add(":scheme", headers_.scheme);
  add(":path", stream.options().method);
  add(":authority", headers_.authority);
  add("content-type", "application/grpc");
  add("te", "trailers");
  add("user-agent", headers_.user_agent);
  if (!headers_.authorization.empty()) add("authorization", headers_.authorization);
  std::string timeout;
  if (stream.options().deadline != Clock::time_point::max()) {
    timeout = wire::FormatTimeout(stream.options().deadline - now);
    add("grpc-timeout", timeout, NGHTTP2_NV_FLAG_NO_INDEX);
  }

  const nghttp2_data_provider provider{{}, Callbacks::PlanData};
  const StreamId id =
      nghttp2_submit_request(session_.get(), nullptr, fields.data(), count, &provider, nullptr);
  Expect(id);
  streams_.emplace(id, &stream);  // on a fault too, so that it fails with the rest
  return id;
}

// It is an error, and no matter, if nghttp2 has not put the stream aside.
void Http2Session::Resume(StreamId id) { nghttp2_session_resume_data(session_.get(), id); }

void Http2Session::Cancel(StreamId id) {
  streams_.erase(id);
  if (fault_) return;
  Expect(nghttp2_submit_rst_stream(session_.get(), NGHTTP2_FLAG_NONE, id, NGHTTP2_CANCEL));
}

void Http2Session::Ping() {
  Expect(nghttp2_submit_ping(session_.get(), NGHTTP2_FLAG_NONE, nullptr));
}

void Http2Session::FailAll(const Error& error) {
  while (!streams_.empty()) streams_.extract(streams_.begin()).mapped()->End({error});
}

void Http2Session::Receive(std::string_view bytes) {
  if (!fault_) Expect(nghttp2_session_mem_recv(session_.get(), ToBytes(bytes), bytes.size()));
}

void Http2Session::Serialize() {
  if (!fault_ && output_.size() < kOutputHighWater) Expect(nghttp2_session_send(session_.get()));
}

Http2Session::Passenger* Http2Session::Find(StreamId id) const {
  const auto found = streams_.find(id);
  return found != streams_.end() ? found->second : nullptr;
}

void Http2Session::End(StreamId id, std::optional<RpcStatus> status) {
  if (!status) return;
  Passenger& stream = *streams_.extract(id).mapped();
  const bool closed =
      nghttp2_session_get_stream_local_close(session_.get(), id) != 0 && stream.response_ended();
  if (!closed) Cancel(id);
  stream.End(std::move(*status));
}

void Http2Session::Expect(ptrdiff_t result) {
  if (result < 0) Break(std::string("HTTP/2: ") + nghttp2_strerror(static_cast<int>(result)));
}

}  // namespace client_v1
}  // namespace lull
