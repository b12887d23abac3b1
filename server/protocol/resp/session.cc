#include "server/protocol/resp/session.h"

#include <algorithm>
#include <atomic>

#include "server/access/refusal_log.h"
#include "server/buffers/buffer_vector.h"
#include "server/changes/change_feed.h"
#include "server/protocol/resp/call.h"
#include "server/protocol/resp/command_table.h"
#include "server/protocol/resp/refusals.h"
#include "server/protocol/resp/wire/limits.h"
#include "server/protocol/resp/wire/parser.h"
#include "server/protocol/text_session.h"

namespace lull::protocol::resp {
namespace {

// Room for a status, a number or a usual error.
constexpr size_t kShortReply = 128;

constinit RefusalLog http_refusals("resp: closed a connection that sent an HTTP request");

uint64_t NextClientId() {
  static std::atomic<uint64_t> last = 0;
  return last.fetch_add(1, std::memory_order_relaxed) + 1;
}

class RespSession final : public TextSession, private Outlet {
 public:
  RespSession(Context& context, Host& host)
      : TextSession(context, host, Protocol::kResp),
        parser_(host.account(), max_request_size(),
                std::max(kMaxPlausibleBulk, context.backend.store.options().max_value_size)),
        requests_(host.account(), 32),
        client_{context.backend, *context.trackers, host, *this, reply(),
                NextClientId(),  max_request_size()} {}

  // Invalidations go between replies: before a turn's requests, and after them.
  Needs Work() override {
    if (!at_writer() && client_.tracking) client_.tracking->Push();
    Needs needs = TextSession::Work();
    if (!at_writer() && client_.tracking && !needs.close) {
      needs.wake_at = client_.tracking->Push();
      needs.another_turn |= client_.tracking->is_behind();
    }
    return needs;
  }

  // One that tracks may be serving every read from its copies.
  bool in_use() const override { return TextSession::in_use() || client_.tracking; }

 private:
  enum class Fault : uint8_t { kNone, kUnknownCommand, kWrongArity, kOversized, kMalformed };

  struct Request {
    store::Key key{};  // the first, if the command has any
    const Command* command = nullptr;
    uint32_t first_word = 0;
    uint32_t words = 0;
    Fault fault = Fault::kNone;
  };

  Role role() const override { return client_.role; }

  Window Parse(std::string_view input) override {
    // A stranger's next command may be AUTH, which changes the limit for the one after it.
    const bool stranger = role() == Role::kStranger;
    const size_t max_steps = stranger ? 1 : kWindowSteps;
    parser_.SetLimits(stranger ? kMaxStrangerRequest : client_.max_size,
                      stranger ? kMaxStrangerRequest : kMaxLineSize);
    Window window;
    for (bool more = true; more && window.consumed < input.size();) {
      more = ParseOne(input.substr(window.consumed), window) && requests_.size() < max_steps;
    }
    window.steps = requests_.size();
    if (window.steps == 0) parser_.Forget();
    context().traffic.text_commands.Add(window.steps);
    return window;
  }

  // Returns whether the window may go on.
  bool ParseOne(std::string_view input, Window& window) {
    const size_t first_word = parser_.arguments().size();
    const auto [status, size] = parser_.Next(input);
    switch (status) {
      case Parser::Status::kRequest:
        window.consumed += size;
        return AddRequest(first_word);
      case Parser::Status::kOversized:
        requests_.Add({.fault = Fault::kOversized});
        [[fallthrough]];
      case Parser::Status::kSkipped:
        window.consumed += size;
        return true;
      case Parser::Status::kIncomplete:
        window.wanted = size;
        return false;
      case Parser::Status::kStarved:
        window.starved = window.consumed == 0;
        return false;
      case Parser::Status::kMalformed:
        requests_.Add({.fault = Fault::kMalformed});
        break;
      case Parser::Status::kHttp:
        http_refusals.Note();
        break;
    }
    window.consumed += input.size();
    CloseAfterWindow();
    return false;
  }

  bool AddRequest(size_t first_word) {
    const Arguments words = parser_.arguments().subspan(first_word);
    const Command* const command = commands_.Find(words);
    Request& request = requests_.Add({.command = command,
                                      .first_word = static_cast<uint32_t>(first_word),
                                      .words = static_cast<uint32_t>(words.size())});
    if (command == nullptr || !command->Takes(words.size())) {
      request.fault = command == nullptr ? Fault::kUnknownCommand : Fault::kWrongArity;
    } else if (command->keys.first != 0) {
      request.key = client_.MakeKey(client_.database, command->keys.First(words));
    } else if (command->Has(kCloses)) {
      CloseAfterWindow();
      return false;
    } else if (command->Has(kTellsEndpoints) && client_.identity.endpoints.empty()) {
      const auto [local, peer] = host().FindEndpoints();
      client_.identity.endpoints.Append("addr=" + peer + " laddr=" + local);
    }
    return true;
  }

  void Forget() override {
    requests_.Clear();
    parser_.Forget();
  }

  // For a step further on, this is a forecast: a MULTI, EXEC or AUTH may come before it.
  Step Describe(size_t index) const override {
    const Request& request = requests_[index];
    if (!MayRun(request) || WouldQueue(*request.command)) return {};
    return {.writes = request.command->needs_writer(),
            .key = request.command->keys.first != 0 ? &request.key : nullptr,
            .has_more_keys = !request.command->keys.single()};
  }

  Verdict Read(size_t index, const store::View& view) override {
    if (!ReserveReply(kShortReply)) return Verdict::kPaused;
    Request& request = requests_[index];
    if (!MayRun(request)) return Conclude(request, Refuse(request));
    Call call = MakeCall(request);
    if (WouldQueue(*request.command)) return Queue(call);
    return Conclude(request, RunRead(call, view, thread_counters()));
  }

  Verdict Write(size_t index, store::Writer& writer) override {
    if (!ReserveReply(kShortReply)) return Verdict::kPaused;
    Request& request = requests_[index];
    Call call = MakeCall(request);
    const bool unheard = client_.tracking && client_.tracking->options.no_loop;
    if (unheard) client_.backend.changes.set_author(client_.id);
    const Verdict verdict = RunOnWriter(call, writer);
    if (unheard) client_.backend.changes.set_author(0);
    return Conclude(request, verdict);
  }

  Verdict Conclude(const Request& request, Verdict verdict) const {
    if (client_.tracking && verdict == Verdict::kDone)
      client_.tracking->EndRequest(request.command);
    return verdict;
  }

  bool Reserve(size_t size) override { return ReserveReply(size); }
  void SendLongValue(std::string_view value) override { ReplyLongValue(value); }

  bool MayRun(const Request& request) const {
    return request.fault == Fault::kNone && client_.role >= request.command->least_role();
  }

  bool WouldQueue(const Command& command) const {
    return client_.transaction.open() && !command.Has(kUnqueued);
  }

  Arguments WordsOf(const Request& request) const {
    return parser_.arguments().subspan(request.first_word, request.words);
  }

  Call MakeCall(Request& request) {
    // A SELECT may have run since the request was parsed.
    if (request.key.database != client_.database && request.command->keys.first != 0) {
      request.key = client_.MakeKey(client_.database, request.key.bytes);
    }
    return {client_, *request.command, WordsOf(request), request.key};
  }

  // Those of the thread that has the batch now.
  TrafficCounters& thread_counters() const {
    return at_writer() ? client_.backend.traffic.writer() : context().traffic;
  }

  void CountRejection(const Command& command) const {
    thread_counters().redis_commands[command.number].rejected.Add();
  }

  Verdict Queue(Call& call) {
    const Verdict verdict = Enqueue(call);
    if (call.failed()) CountRejection(call.command());
    return verdict;
  }

  Verdict Refuse(const Request& request) {
    if (request.command != nullptr) {
      CountRejection(*request.command);
      if (request.fault == Fault::kNone) RefuseRole(client_, *request.command);
      if (request.fault == Fault::kWrongArity) RefuseArity(client_, *request.command);
    }
    if (request.fault == Fault::kUnknownCommand) RefuseUnknown(client_, WordsOf(request));
    if (request.fault == Fault::kOversized) RefuseOversized(client_);
    if (request.fault == Fault::kMalformed) RefuseMalformed(client_, parser_.problem());
    return Verdict::kDone;
  }

  const CommandTable& commands_ = CommandTable::Get();
  Parser parser_;
  BufferVector<Request> requests_;
  Client client_;
};

static_assert(sizeof(RespSession) <= 1536, "an idle connection is meant to cost under 4 KiB");

}  // namespace

std::unique_ptr<Session> MakeSession(Context& context, Session::Host& host) {
  return std::make_unique<RespSession>(context, host);
}

}  // namespace lull::protocol::resp
