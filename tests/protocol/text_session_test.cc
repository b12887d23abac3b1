#include "server/protocol/text_session.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "server/changes/change_feed.h"
#include "server/rcu/reader_thread.h"

namespace lull::protocol {
namespace {

using dispatch::Verdict;

// Each byte is a command, answered by `reply_size` copies of itself.
class Repeater final : public TextSession {
 public:
  Repeater(Context& context, Host& host, size_t reply_size, Role role = Role::kWriter)
      : TextSession(context, host, Protocol::kResp), reply_size_(reply_size), role_(role) {}

 private:
  Role role() const override { return role_; }
  Window Parse(std::string_view input) override {
    commands_ = input.substr(0, kWindowSteps);
    return {commands_.size(), commands_.size()};
  }
  void Forget() override {}
  Step Describe(size_t /*index*/) const override { return {}; }
  Verdict Write(size_t /*index*/, store::Writer& /*writer*/) override { return Verdict::kDone; }

  Verdict Read(size_t index, const store::View& /*view*/) override {
    if (!ReserveReply(reply_size_)) return Verdict::kPaused;
    const std::string value(reply_size_, commands_[index]);
    value.size() >= kLongValue ? ReplyLongValue(value) : reply().Append(value);
    return Verdict::kDone;
  }

  const size_t reply_size_;
  const Role role_;
  std::string_view commands_;
};

class Peer : public testing::Test, public Session::Host {
 public:
  void Wake() override {}
  BufferAccount& account() override { return account_; }
  uint16_t local_port() const override { return 0; }
  Endpoints FindEndpoints() override { return {}; }
  bool peer_is_slow() const override { return slow_; }
  size_t SendNow(std::span<const std::string_view> pieces) override {
    size_t size = 0;
    for (const std::string_view piece : pieces) size += slow_ ? 0 : piece.size();
    return size;
  }

 protected:
  rcu::ReaderThread thread_;
  store::Store store_{{.memory_limit = 64 << 20, .max_value_size = 1}};
  dispatch::WriterThread writer_{store_};
  BufferBudget budget_{64 << 20};
  ChangeFeed changes_{budget_};
  TrafficMeter traffic_;
  Gate gate_{Tokens{}};
  const Backend backend_{store_, writer_, budget_, changes_, traffic_, gate_, 1};
  Context context_{backend_, [] {}};
  BufferAccount account_{context_.pool};
  bool slow_ = true;
};

TEST_F(Peer, ThatTakesLongValuesAtOnceYieldsToOthersAndHoldsNoRoom) {
  slow_ = false;
  context_.pool.BindToThisThread();
  Repeater session(context_, *this, 1 << 20);
  session.Receive("ab");
  EXPECT_TRUE(session.Work().another_turn);
  EXPECT_TRUE(session.output()->empty());
  EXPECT_LT(account_.held, 1024);
  EXPECT_TRUE(session.Work().input);
}

TEST_F(Peer, ThatIsAStrangerAndDoesNotReadIsNotReadFrom) {
  Repeater session(context_, *this, 5, Role::kStranger);
  session.Receive(std::string(kMaxReceiveSize, 'a'));
  EXPECT_FALSE(session.Work().input);
}

// The parameter is the size of a reply.
class PeerThatSendsAllBeforeReading : public Peer, public testing::WithParamInterface<size_t> {};

TEST_P(PeerThatSendsAllBeforeReading, IsNeverKeptWaitingAndIsAnsweredInOrder) {
  Repeater session(context_, *this, GetParam());
  std::string expected;
  for (const char command : std::string("abcdefgh")) {
    session.Receive(std::string(kMaxReceiveSize, command));
    expected.append(kMaxReceiveSize * GetParam(), command);
    ASSERT_TRUE(session.Work().input) << command;
    EXPECT_LE(session.output()->size(), 3 * kMaxReceiveSize);
  }

  slow_ = false;
  std::string received;
  for (bool more = true; more;) {
    more = session.Work().another_turn;
    received += session.output()->view();
    session.output()->Clear();
  }
  EXPECT_TRUE(received == expected);
  EXPECT_EQ(account_.held, 0);
}

INSTANTIATE_TEST_SUITE_P(TextSession, PeerThatSendsAllBeforeReading, testing::Values(1, 5));

}  // namespace
}  // namespace lull::protocol
