#include "client/transport/sockets/link.h"

#include <gtest/gtest.h>

#include <csignal>

#include "tests/client/raw_server.h"

namespace lull {
namespace {

TEST(Link, AWriteToAClosedConnectionRaisesNoSignalEvenThroughTls) {
  static volatile std::sig_atomic_t signals = 0;
  const auto earlier = std::signal(SIGPIPE, [](int /*signal*/) { signals = 1; });
  const test::RawServer server;
  const std::optional<TlsContext> tls(std::in_place, Credentials::Tls(),
                                      TlsContext::Payload::kText);
  for (const auto& context : {std::optional<TlsContext>(), tls}) {
    Link link(LookUp(ParseNodes(server.address()).front()).list.front(), context, "localhost");
    const test::RawPeer peer = server.AcceptSilently();
    shutdown(link.descriptor(), SHUT_WR);
    EXPECT_EQ(link.Send("hello").fault, "Broken pipe");
  }
  EXPECT_EQ(signals, 0);
  std::signal(SIGPIPE, earlier);
}

}  // namespace
}  // namespace lull
