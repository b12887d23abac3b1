// What servers and proxies may do below gRPC. The gRPC library passes these too, as the control.

#include <optional>
#include <vector>

#include "tests/client/outcomes.h"
#include "tests/client/raw_server.h"

namespace lull {
namespace {

namespace h2 = test::http2;
using namespace std::literals;
using test::RawPeer;

const std::string kSevenRemoved = "\x08\x07";               // a FlushResponse
const std::string kOneStored = "\x0a\x04\x12\x02\x08\x01";  // a PipelineResponse

class Http2 : public ::testing::Test {
 protected:
  static std::string GoAway(uint32_t last_stream) {
    return h2::Frame(h2::kGoAway, 0, 0, h2::BigEndian(last_stream) + h2::BigEndian(0));
  }

  Eventual<FlushReply> BeginFlush() {
    Eventual<FlushReply> flush;
    client_.FlushAsync(flush.callback());
    return flush;
  }

  test::RawServer server_;
  Client client_{server_.address(), {.timeout = kPatience}};
};

TEST_F(Http2, WritesThatAGoAwayLeavesOutGoToTheNextConnection) {
  const auto flush = BeginFlush();
  RawPeer first = server_.Accept();
  first.AwaitRequest();
  first.Send(GoAway(0));
  RawPeer second = server_.Accept();
  second.Send(h2::Response(second.AwaitRequest(), kSevenRemoved));
  EXPECT_EQ(flush.Wait()->removed, 7U);

  Eventual<SetReply> set;
  client_.SetAsync("k", "v", set.callback());
  second.AwaitRequest();
  second.Send(GoAway(1));
  RawPeer third = server_.Accept();
  const uint32_t stream = third.AwaitRequest();
  third.Send(h2::ResponseHeaders(stream) +
             h2::Frame(h2::kData, 0, stream, h2::Message(kOneStored)));
  EXPECT_TRUE(set.Wait()->stored);
}

TEST_F(Http2, ACallThatAGoAwayCoversEndsOnItsOwnConnection) {
  const auto covered = BeginFlush();
  RawPeer first = server_.Accept();
  const uint32_t stream = first.AwaitRequest();
  const auto later = BeginFlush();
  first.AwaitRequest();
  first.Send(GoAway(stream));

  RawPeer second = server_.Accept();
  second.Send(h2::Response(second.AwaitRequest(), ""));
  EXPECT_EQ(later.Wait()->removed, 0U);
  first.Send(h2::Response(stream, kSevenRemoved));
  EXPECT_EQ(covered.Wait()->removed, 7U);
}

TEST_F(Http2, ALongRequestKeepsWithinTheWindow) {
  const std::string value(300'000, 'v');
  Eventual<SetReply> set;
  client_.SetAsync("k", value, set.callback());
  RawPeer peer = server_.Accept();
  const uint32_t stream = peer.Await(h2::kHeaders).stream;
  std::string request;
  for (size_t window = 65'535; !request.ends_with(value);) {
    request += peer.Await(h2::kData).payload;
    ASSERT_LE(request.size(), window);
    if (request.size() < window) continue;
    for (const uint32_t id : {0U, stream}) {
      peer.Send(h2::Frame(h2::kWindowUpdate, 0, id, h2::BigEndian(10'000)));
    }
    window += 10'000;
  }
  peer.Send(h2::ResponseHeaders(stream) + h2::Frame(h2::kData, 0, stream, h2::Message(kOneStored)));
  EXPECT_TRUE(set.Wait()->stored);
}

TEST_F(Http2, CallsBeyondTheServersLimitOfStreamsWaitTheirTurn) {
  const std::vector flushes{BeginFlush(), BeginFlush(), BeginFlush()};
  RawPeer peer = server_.Accept(h2::Setting(/*max concurrent streams*/ 3, 1));
  for (size_t i = 0; i < flushes.size(); ++i) {
    // Had a second call come along, its headers would be skipped here, and never be seen.
    const uint32_t stream = peer.AwaitRequest();
    peer.Send(h2::Frame(h2::kPing, 0, 0, "12345678"));
    while (peer.Await(h2::kPing).payload != "12345678") {
    }
    peer.Send(h2::Response(stream, kSevenRemoved));
  }
  for (const auto& flush : flushes) EXPECT_EQ(flush.Wait()->removed, 7U);
}

TEST_F(Http2, AMessageMayComeAByteToAFrame) {
  const auto flush = BeginFlush();
  RawPeer peer = server_.Accept();
  const uint32_t stream = peer.AwaitRequest();
  peer.Send(h2::ResponseHeaders(stream));
  for (const char byte : h2::Message(kSevenRemoved)) {
    peer.Send(h2::Frame(h2::kData, 0, stream, std::string(1, byte)));
  }
  peer.Send(h2::Trailers(stream));
  EXPECT_EQ(flush.Wait()->removed, 7U);
}

TEST_F(Http2, AProxysErrorPageAndAResetHaveTheirCodes) {
  auto flush = BeginFlush();
  RawPeer peer = server_.Accept();
  peer.Send(h2::Trailers(peer.AwaitRequest(), h2::Header(":status", "503")));
  EXPECT_THAT(flush.Wait(), FailedInDoubt(ErrorCode::kUnavailable));

  flush = BeginFlush();
  peer.Send(h2::Trailers(peer.AwaitRequest(), h2::Header(":status", "403")));
  EXPECT_THAT(flush.Wait(), FailedCleanly(ErrorCode::kPermissionDenied));

  flush = BeginFlush();
  peer.Send(h2::Frame(h2::kReset, 0, peer.AwaitRequest(), h2::BigEndian(/*internal error*/ 2)));
  EXPECT_THAT(flush.Wait(), FailedInDoubt(ErrorCode::kInternal));
}

TEST_F(Http2, AnErrorsWordsAreDecoded) {
  const auto flush = BeginFlush();
  RawPeer peer = server_.Accept();
  const uint32_t stream = peer.AwaitRequest();
  peer.Send(h2::ResponseHeaders(stream) +
            h2::Trailers(stream, h2::Header("grpc-status", "3") +
                                     h2::Header("grpc-message", "caf%C3%A9 100%25 %zz")));
  EXPECT_EQ(flush.Wait().error().message, "caf\xc3\xa9 100% %zz");
}

TEST_F(Http2, AServerOfAnotherProtocolIsUnreachable) {
  const auto flush = BeginFlush();
  const RawPeer peer = server_.AcceptSilently();
  peer.Send("HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\n\r\n");
  EXPECT_THAT(flush.Wait(), FailedCleanly(ErrorCode::kUnavailable));
}

}  // namespace
}  // namespace lull
