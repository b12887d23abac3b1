// The client's direct transport and its calls, with a server that may say anything, and no socket.

#include "client/calls/operations.h"
#include "client/loop/typed_calls.h"
#include "client/transport/direct/session.h"
#include "common/check.h"
#include "tests/fuzz/targets.h"
#include "tests/support/http2_frames.h"

namespace lull::fuzz {
namespace {

// One session, which is all that its RPCs ever get.
class SessionChannel final : public Channel {
 public:
  SessionChannel() { session.Receive(test::http2::Frame(test::http2::kSettings, 0, 0)); }

  std::unique_ptr<Rpc> Open(RpcOptions options, Rpc::Listener& listener) override {
    return std::make_unique<SessionRpc>(session, std::move(options), listener);
  }

  Clock::time_point Advance(Clock::time_point now) override {
    session.Serialize();
    session.output().clear();
    return now;
  }

  const RequestHeaders headers{"http", "x", "fuzz", ""};
  Http2Session session{headers};

 private:
  struct SessionRpc final : Rpc, Http2Session::Passenger {
    SessionRpc(Http2Session& carrier, RpcOptions options, Listener& listener)
        : Passenger(std::move(options), listener), session(carrier) {
      if (session.has_room()) id = session.Start(*this, Clock::now());
    }
    ~SessionRpc() override {
      if (id != 0) session.Cancel(id);
    }

    bool writable() const override { return id != 0 && unsent().empty(); }
    void Send(std::span<const std::string_view> pieces) override {
      Queue(pieces);
      session.Resume(id);
    }
    void OnAllSent() override {}
    void End(RpcStatus status) override {
      id = 0;
      listener().OnEnd(std::move(status));
    }

    Http2Session& session;
    Http2Session::StreamId id = 0;
  };
};

// Stream 1 is a BatchGet, and stream 3 a Pipeline with a Get and a Set. The length of the input
// decides how it is split.
bool RunClient(std::string_view input) {
  std::array<int, 3> ends{};
  int successes = 0;
  const auto count = [&](size_t call) {
    return [&, call](const auto& result) {
      Check(++ends[call] == 1, "a call ends once");
      successes += result.ok() ? 1 : 0;
    };
  };
  const auto undying = [](auto call) {
    call->set_deadline(Clock::time_point::max());
    return call;
  };

  SessionChannel channel;
  UnaryRunner unary(channel, false);
  Pipeline pipeline(channel, false, [] {});
  unary.Start(undying(std::make_unique<BatchGetCall>(EncodeBatchGet({"a", "b"}), count(0))));
  pipeline.Add(undying(std::make_unique<GetCall>(EncodeGet("a", {}), count(1))));
  pipeline.Add(undying(std::make_unique<SetCall>(EncodeSet("a", "v", {}), count(2))));
  const auto advance = [&] {
    for (int step = 0; step < 2; ++step) pipeline.Advance(channel.Advance(Clock::now()));
    channel.Advance(Clock::now());
  };

  const size_t piece = input.size() % 4 == 0 ? 1 + input.size() % 61 : input.size();
  for (advance(); !input.empty(); advance()) {
    channel.session.Receive(input.substr(0, piece));
    input.remove_prefix(std::min(piece, input.size()));
  }
  channel.session.FailAll({ErrorCode::kUnavailable, "closed"});
  return successes == std::ssize(ends);
}

std::vector<std::string> ClientSeeds() {
  using namespace test::http2;
  const std::string hit = "\x08\x01\x12\x01v";
  const std::string get = "\x0a\x07\x0a\x05" + hit;
  const std::string set = "\x0a\x04\x12\x02\x08\x01";
  const std::string both = "\x0a\x05" + hit + "\x0a\x05" + hit;
  const std::string refusal =
      Header("grpc-status", "14") + Header("grpc-message", "a%20b") + Header("lull-effect", "none");
  return {Response(1, both) + ResponseHeaders(3) + Frame(kData, 0, 3, Message(get + set)) +
              Trailers(3, refusal),
          Frame(kSettings, 0, 0, Setting(3, 9) + Setting(4, 99)) + Frame(kPing, 0, 0, "12345678") +
              ResponseHeaders(3) + Frame(kData, 0, 3, Message(get + "\x10\x01") + Message(set)) +
              Frame(kWindowUpdate, 0, 0, BigEndian(9)) +
              Frame(kGoAway, 0, 0, BigEndian(3) + BigEndian(0)) + Response(1, both) +
              Frame(kReset, 0, 3, BigEndian(8))};
}

}  // namespace

const Target kClient{"client", RunClient, ClientSeeds};

}  // namespace lull::fuzz
