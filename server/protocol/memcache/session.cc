#include "server/protocol/memcache/session.h"

#include <memory>
#include <utility>

#include "server/access/refusal_log.h"
#include "server/protocol/memcache/parser.h"
#include "server/protocol/memcache/responder.h"
#include "server/protocol/memcache/statistics.h"
#include "server/protocol/text_session.h"

namespace lull::protocol::memcache {
namespace {

// What all of a server's sessions share.
struct Shared {
  Statistics statistics;
  RefusalLog malformed{"memcache: closed a connection that sent a malformed binary packet"};
  RefusalLog http{"memcache: closed a connection that sent an HTTP request"};
  RefusalLog long_line{"memcache: closed a connection that sent an overlong command line"};
};

class MemcacheSession final : public TextSession, private Responder {
 public:
  MemcacheSession(Context& context, Host& host, std::shared_ptr<Shared> shared)
      : TextSession(context, host, Protocol::kMemcache),
        Responder(reply(), shared->statistics),
        shared_(std::move(shared)),
        parser_(context.backend.store, host.account(), kWindowSteps) {}

 private:
  Role role() const override { return role_; }

  Window Parse(std::string_view input) override {
    const Parser::Parsed parsed = parser_.Parse(input, role_);
    requests_ = parser_.requests();
    context().traffic.text_commands.Add(parsed.commands);
    if (parser_.ending() != Ending::kNone) End(parser_.ending());
    return {requests_.size(), parsed.consumed, parsed.wanted};
  }

  void Forget() override { parser_.Forget(); }

  void End(Ending ending) {
    if (ending == Ending::kMalformedPacket) shared_->malformed.Note();
    if (ending == Ending::kHttp) shared_->http.Note();
    if (ending == Ending::kLineTooLong) shared_->long_line.Note();
    CloseAfterWindow();
  }

  Step Describe(size_t index) const override {
    const Request& request = requests_[index];
    return {request.read == nullptr, request.key.bytes.empty() ? nullptr : &request.key};
  }

  Verdict Read(size_t index, const store::View& view) override {
    const Request& request = requests_[index];
    return Reserve(0) ? request.read(request, view, *this) : Verdict::kPaused;
  }

  Verdict Write(size_t index, store::Writer& writer) override {
    const Request& request = requests_[index];
    return Reserve(0) ? request.write(request, writer, *this) : Verdict::kPaused;
  }

  bool Reserve(size_t size) override { return ReserveReply(kMaxReplyLine + size); }
  void SendLongValue(std::string_view value, std::string_view terminator) override {
    ReplyLongValue(value, terminator);
  }
  bool LogIn(std::string_view token) override {
    role_ = context().backend.gate.Admit(token);
    return role_ != Role::kStranger;
  }
  void NoteUnsupported(UnsupportedCommands::Use use) override {
    use.protocol = Protocol::kMemcache;
    use.role = role_;
    context().backend.traffic.unsupported().Note(use, context().backend.gate);
  }
  Vantage vantage() const override { return {context(), host().local_port()}; }

  const std::shared_ptr<Shared> shared_;
  Role role_ = context().backend.gate.role_without_token();
  Parser parser_;
  std::span<const Request> requests_;
};

static_assert(sizeof(MemcacheSession) <= 1024, "an idle connection is to cost little");

}  // namespace

SessionFactory MakeSessionFactory() {
  return [shared = std::make_shared<Shared>()](Context& context, Session::Host& host) {
    return std::make_unique<MemcacheSession>(context, host, shared);
  };
}

}  // namespace lull::protocol::memcache
