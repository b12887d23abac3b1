#pragma once

#include <boost/intrusive/list_hook.hpp>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/protocol/context.h"
#include "server/protocol/grpc/call.h"
#include "server/protocol/grpc/http2/inbox.h"
#include "server/protocol/grpc/http2/transport.h"
#include "server/protocol/grpc/status.h"

namespace lull::protocol::grpc {

// Carries one Call over one HTTP/2 stream. Events only record what happened; Step() acts on it.
class Stream final : public Transport::StreamEvents, private CallListener {
 public:
  class Owner {
   public:
    // Asks for a Step().
    virtual void Schedule(Stream& stream) = 0;
    virtual void NoteDeadline(Instant deadline) = 0;
    virtual void NoteRole(Role role) = 0;
    // The stream can go on, and no event on the connection has come to say so.
    virtual void Wake() = 0;
    virtual void Destroy(Stream& stream) = 0;

   protected:
    ~Owner() = default;
  };

  // What a connection's streams share.
  struct Shared {
    Owner& owner;
    Context& context;
    BufferAccount& account;
    Transport& transport;
    size_t& watches;  // how many of them are
  };

  Stream(const Shared& shared, StreamId id);

  // Goes as far as it can, which is at most one reply. False if it lacked buffer memory.
  bool Step();
  // As for a Session.
  void Prefetch(store::Prefetch stage);
  void Expire();

  Instant deadline() const { return started_ ? deadline_ : Instant::max(); }
  bool at_writer() const { return call_.at_writer(); }
  size_t unsent() const override { return unsent_prefix_ + reply_.size(); }

  // For the owner's lists.
  using Hook = boost::intrusive::list_member_hook<
      boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;
  Hook member_hook;
  Hook queue_hook;

 private:
  void OnHeader(std::string_view name, std::string_view value) override;
  void OnHeadersEnd() override;
  void OnData(std::string_view bytes) override;
  std::span<char> DataRoom() override { return takes_data() ? inbox_.room() : std::span<char>(); }
  void OnRequestEnd() override;
  void OnClose() override;
  void MoveUnsent(size_t size, Buffer& out) override;
  void OnReady() override;

  bool takes_data() const { return !request_ended_ && !response_ended_ && !call_.finished(); }
  void SetEncoding(std::string_view name);
  void SetTimeout(std::string_view text);
  void AdmitWatch();
  void Fail(Status status);

  // False if the call must wait for more bytes.
  bool SupplyRequest();
  bool OpenWindow();
  void SendHeadersOnce();
  void SendReply();
  void SendStatus();
  // For a status other than OK. `http_status` is a literal.
  void SendTrailersOnly(std::string_view http_status, const Status& status);

  const Shared& shared_;
  const StreamId id_;
  Call call_;
  Inbox inbox_;
  Instant deadline_ = Instant::max();

  // Learnt from the request's headers.
  size_t header_list_size_ = 0;
  bool is_grpc_ = false;
  bool is_post_ = false;

  Status input_error_;
  bool started_ = false;
  bool counts_as_watch_ = false;
  bool request_ended_ = false;
  bool headers_sent_ = false;
  bool response_ended_ = false;
  bool closed_ = false;

  Buffer reply_;
  size_t unsent_prefix_ = 0;
  Prefix prefix_;
};

}  // namespace lull::protocol::grpc
