#include "server/protocol/grpc/http2/transport.h"

#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <array>
#include <boost/container/static_vector.hpp>

#include "common/check.h"
#include "common/grpc/nghttp2_glue.h"
#include "server/log/log.h"
#include "server/protocol/grpc/http2/pool_allocator.h"
#include "server/protocol/grpc/limits.h"
#include "server/protocol/session.h"

namespace lull::protocol::grpc {
namespace {

using wire::EndsStream;
using wire::ToBytes;
using wire::ToView;

constexpr int32_t kConnectionWindow = 16 * 1024 * 1024;
constexpr size_t kMaxGoAwayBytes = 16 * 1024;
// Headers over their limit fail only their call. But a byte can stand for 4 KiB of them, and all
// are checked, so far over it the connection ends.
constexpr size_t kMaxDecodedHeaderBytes = 8 * kMaxHeaderListSize;

bool OpensStream(const nghttp2_frame& frame) {
  return frame.hd.type == NGHTTP2_HEADERS && frame.headers.cat == NGHTTP2_HCAT_REQUEST;
}

const nghttp2_option* Options() {
  static const nghttp2_option* const options = [] {
    nghttp2_option* const option = wire::NewGrpcOptions();
    nghttp2_option_set_no_auto_window_update(option, 1);
    nghttp2_option_set_no_closed_streams(option, 1);
    // The defaults trip on honest clients that cancel many calls or ping often. Neither costs more
    // than a call does, and the session stops reading from a peer that leaves its answers unread.
    nghttp2_option_set_stream_reset_rate_limit(option, 1'000'000, 1'000'000);
    nghttp2_option_set_max_outbound_ack(option, 16 * 1024);
    return option;
  }();
  return options;
}

}  // namespace

struct Transport::Callbacks {
  static Transport& Self(void* user) { return *static_cast<Transport*>(user); }

  static StreamEvents* StreamOf(nghttp2_session* session, StreamId id) {
    return static_cast<StreamEvents*>(nghttp2_session_get_stream_user_data(session, id));
  }

  static int BeginFrame(nghttp2_session* /*session*/, const nghttp2_frame_hd* header, void* user) {
    // nghttp2 would set memory aside for all of it at once.
    if (header->type == NGHTTP2_GOAWAY && header->length > kMaxGoAwayBytes) {
      return NGHTTP2_ERR_CALLBACK_FAILURE;
    }
    const bool plain = header->type == NGHTTP2_DATA && (header->flags & NGHTTP2_FLAG_PADDED) == 0;
    Self(user).data_stream_ = header->stream_id;
    Self(user).data_left_ = plain ? header->length : 0;
    return 0;
  }

  static int BeginHeaders(nghttp2_session* session, const nghttp2_frame* frame, void* user) {
    Self(user).header_bytes_ = 0;
    // nghttp2 lets streams in until the GOAWAY has left, which tells the peer that they never ran.
    if (!OpensStream(*frame) || Self(user).refusing_) return 0;
    const StreamId id = frame->hd.stream_id;
    return nghttp2_session_set_stream_user_data(session, id, &Self(user).events_.OnStream(id));
  }

  static int Header(nghttp2_session* session, const nghttp2_frame* frame, const uint8_t* name,
                    size_t name_size, const uint8_t* value, size_t value_size, uint8_t /*flags*/,
                    void* user) {
    Self(user).header_bytes_ += name_size + value_size;
    if (Self(user).header_bytes_ > kMaxDecodedHeaderBytes) return NGHTTP2_ERR_CALLBACK_FAILURE;
    StreamEvents* const stream = StreamOf(session, frame->hd.stream_id);
    if (stream != nullptr && OpensStream(*frame)) {
      stream->OnHeader(ToView(name, name_size), ToView(value, value_size));
    }
    return 0;
  }

  static int Data(nghttp2_session* session, uint8_t /*flags*/, StreamId id, const uint8_t* data,
                  size_t size, void* user) {
    Self(user).data_left_ -= std::min(size, Self(user).data_left_);
    if (StreamEvents* stream = StreamOf(session, id)) stream->OnData(ToView(data, size));
    return nghttp2_session_consume_connection(session, size);
  }

  static int FrameReceived(nghttp2_session* session, const nghttp2_frame* frame, void* user) {
    Self(user).greeted_ = true;
    if (frame->hd.type == NGHTTP2_PING && (frame->hd.flags & NGHTTP2_FLAG_ACK) != 0) {
      Self(user).events_.OnPingAck();
    } else if (StreamEvents* stream = StreamOf(session, frame->hd.stream_id)) {
      if (OpensStream(*frame)) stream->OnHeadersEnd();
      if (EndsStream(*frame)) stream->OnRequestEnd();
    }
    return 0;
  }

  static int FrameSent(nghttp2_session* session, const nghttp2_frame* frame, void* /*user*/) {
    // Submitted with the shutdown notice, the ping would overtake it.
    if (frame->hd.type == NGHTTP2_GOAWAY && frame->goaway.last_stream_id == INT32_MAX) {
      return nghttp2_submit_ping(session, NGHTTP2_FLAG_NONE, nullptr);
    }
    // A complete answer to an incomplete request: the peer need not send the rest.
    const StreamId id = frame->hd.stream_id;
    if (!EndsStream(*frame) || nghttp2_session_get_stream_remote_close(session, id) != 0) return 0;
    return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, id, NGHTTP2_NO_ERROR);
  }

  static int StreamClosed(nghttp2_session* session, StreamId id, uint32_t /*code*/,
                          void* /*user*/) {
    if (StreamEvents* stream = StreamOf(session, id)) stream->OnClose();
    return 0;
  }

  static ssize_t Send(nghttp2_session* /*session*/, const uint8_t* data, size_t size, int /*flags*/,
                      void* user) {
    Buffer& output = Self(user).output_;
    if (output.size() >= kOutputHighWater) return NGHTTP2_ERR_WOULDBLOCK;
    output.Append(ToView(data, size));
    return static_cast<ssize_t>(size);
  }

  static ssize_t PlanData(nghttp2_session* /*session*/, StreamId /*id*/, uint8_t* /*buffer*/,
                          size_t room, uint32_t* flags, nghttp2_data_source* source,
                          void* /*user*/) {
    const size_t unsent = static_cast<StreamEvents*>(source->ptr)->unsent();
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY;
    if (unsent <= room) *flags |= NGHTTP2_DATA_FLAG_EOF;
    return static_cast<ssize_t>(std::min(unsent, room));
  }

  // The bytes come from the stream's own buffer, never from the store, so a delay here is safe.
  static int SendData(nghttp2_session* /*session*/, nghttp2_frame* /*frame*/, const uint8_t* header,
                      size_t size, nghttp2_data_source* source, void* user) {
    Buffer& output = Self(user).output_;
    if (output.size() >= kOutputHighWater) return NGHTTP2_ERR_WOULDBLOCK;
    output.Append(ToView(header, wire::kFrameHeaderSize));
    static_cast<StreamEvents*>(source->ptr)->MoveUnsent(size, output);
    return 0;
  }

  static const nghttp2_session_callbacks* Table() {
    static const nghttp2_session_callbacks* const table = [] {
      nghttp2_session_callbacks* all = nullptr;
      Check(nghttp2_session_callbacks_new(&all) == 0, "there is memory for nghttp2's callbacks");
      nghttp2_session_callbacks_set_on_begin_frame_callback(all, BeginFrame);
      nghttp2_session_callbacks_set_on_begin_headers_callback(all, BeginHeaders);
      nghttp2_session_callbacks_set_on_header_callback(all, Header);
      nghttp2_session_callbacks_set_on_data_chunk_recv_callback(all, Data);
      nghttp2_session_callbacks_set_on_frame_recv_callback(all, FrameReceived);
      nghttp2_session_callbacks_set_on_frame_send_callback(all, FrameSent);
      nghttp2_session_callbacks_set_on_stream_close_callback(all, StreamClosed);
      nghttp2_session_callbacks_set_send_callback(all, Send);
      nghttp2_session_callbacks_set_send_data_callback(all, SendData);
      return all;
    }();
    return table;
  }
};

Transport::Transport(Events& events, BufferPool& pool, Buffer& output)
    : events_(events), output_(output) {
  nghttp2_mem memory{&pool, PoolMalloc, PoolFree, PoolCalloc, PoolRealloc};
  Check(nghttp2_session_server_new3(&session_, Callbacks::Table(), this, Options(), &memory) == 0,
        "the pool does not refuse nghttp2");
  const auto settings = std::to_array<nghttp2_settings_entry>({
      {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, kMaxStreamsPerConnection},
      {NGHTTP2_SETTINGS_MAX_FRAME_SIZE, kMaxDirectTransfer},
      {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, kMaxHeaderListSize},
      {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
  });
  Expect(nghttp2_submit_settings(session_, NGHTTP2_FLAG_NONE, settings.data(), settings.size()));
  Expect(nghttp2_session_set_local_window_size(session_, NGHTTP2_FLAG_NONE, 0, kConnectionWindow));
}

Transport::~Transport() { nghttp2_session_del(session_); }

void Transport::Receive(std::string_view bytes) {
  if (broken_) return;
  const ssize_t result = nghttp2_session_mem_recv(session_, ToBytes(bytes), bytes.size());
  if (result < 0) Expect(static_cast<int>(result));
}

std::span<char> Transport::ReceiveRoom() const {
  if (data_left_ < kLongValue || broken_) return {};
  StreamEvents* const stream = Callbacks::StreamOf(session_, data_stream_);
  const std::span<char> room = stream != nullptr ? stream->DataRoom() : std::span<char>();
  return room.size() >= data_left_ ? room.first(data_left_) : std::span<char>();
}

void Transport::Serialize() {
  if (!broken_) Expect(nghttp2_session_send(session_));
}

bool Transport::finished() const {
  return broken_ ||
         (nghttp2_session_want_read(session_) == 0 && nghttp2_session_want_write(session_) == 0);
}

bool Transport::can_send_data() const {
  return nghttp2_session_get_remote_window_size(session_) > 0;
}

size_t Transport::queued_frames() const {
  return nghttp2_session_get_outbound_queue_size(session_);
}

void Transport::SendHeaders(StreamId id, Headers headers, bool end_stream) {
  boost::container::static_vector<nghttp2_nv, 8> fields;
  for (const Header& header : headers) {
    const auto flags =
        static_cast<uint8_t>(NGHTTP2_NV_FLAG_NO_COPY_NAME |
                             (header.value_is_literal ? NGHTTP2_NV_FLAG_NO_COPY_VALUE : 0));
    fields.push_back({ToBytes(header.name), ToBytes(header.value), header.name.size(),
                      header.value.size(), flags});
  }
  Expect(nghttp2_submit_headers(session_, end_stream ? NGHTTP2_FLAG_END_STREAM : NGHTTP2_FLAG_NONE,
                                id, nullptr, fields.data(), fields.size(), nullptr));
}

void Transport::SendData(StreamId id, StreamEvents& stream) {
  const nghttp2_data_provider provider{{.ptr = &stream}, Callbacks::PlanData};
  Expect(nghttp2_submit_data(session_, NGHTTP2_FLAG_NONE, id, &provider));
}

void Transport::Cancel(StreamId id) {
  Expect(nghttp2_submit_rst_stream(session_, NGHTTP2_FLAG_NONE, id, NGHTTP2_CANCEL));
}

size_t Transport::Window(StreamId id) const {
  return std::max(nghttp2_session_get_stream_local_window_size(session_, id), 0);
}

void Transport::Grant(StreamId id, size_t bytes) {
  Expect(
      nghttp2_submit_window_update(session_, NGHTTP2_FLAG_NONE, id, static_cast<int32_t>(bytes)));
}

void Transport::AnnounceShutdown() { Expect(nghttp2_submit_shutdown_notice(session_)); }

void Transport::RefuseNewStreams() {
  refusing_ = true;
  Expect(nghttp2_submit_goaway(session_, NGHTTP2_FLAG_NONE,
                               nghttp2_session_get_last_proc_stream_id(session_), NGHTTP2_NO_ERROR,
                               nullptr, 0));
}

void Transport::Expect(int result) {
  if (result >= 0) return;
  LogDebug("closing a gRPC connection: {}", nghttp2_strerror(result));
  broken_ = true;
}

}  // namespace lull::protocol::grpc
