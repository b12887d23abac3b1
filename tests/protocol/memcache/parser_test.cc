#include "server/protocol/memcache/parser.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <chrono>
#include <random>
#include <string>
#include <vector>

#include "server/protocol/memcache/base64.h"
#include "server/protocol/memcache/binary_protocol.h"
#include "server/protocol/memcache/syntax.h"
#include "tests/support/memcached_packets.h"

namespace lull::protocol::memcache {
namespace {

using namespace std::chrono_literals;
using test::memcached::StorageExtras;
using testing::ElementsAre;
using Transcript = std::vector<std::string>;

constexpr size_t kMaxValueSize = 100;

std::string Summarise(const Request& request) {
  if (request.answered) return (request.noreply ? "quietly " : "") + std::string(request.data);
  std::string summary = request.read != nullptr ? "read " : "write ";
  if (request.write == RefuseTooLarge || request.write == binary::RefuseTooLarge)
    summary = "refuse ";
  summary += request.key.bytes;
  if (!request.data.empty()) summary += "=" + std::string(request.data);
  if (!request.meta.flags.empty()) summary += " " + std::string(request.meta.flags);
  if (request.exptime != 0) summary += " for " + std::to_string(request.exptime);
  return summary + (request.last_key ? "." : "");
}

std::string Repeat(std::string_view text, size_t count) {
  std::string repeated;
  while (count-- > 0) repeated += text;
  return repeated;
}

class MemcacheParserTest : public testing::Test {
 protected:
  MemcacheParserTest() { pool_.BindToThisThread(); }

  // Feeds a new parser as a session would, in pieces of `next_size()` bytes.
  template <std::invocable NextSize>
  Transcript Parse(std::string_view stream, NextSize next_size) {
    Parser parser(store_, account_, 16);
    Transcript transcript;
    std::string input;
    while (!stream.empty() && parser.ending() == Ending::kNone) {
      const std::string_view piece = stream.substr(0, next_size());
      stream.remove_prefix(piece.size());
      input += piece;
      while (const size_t consumed = parser.Parse(input, Role::kWriter).consumed) {
        for (const Request& request : parser.requests()) transcript.push_back(Summarise(request));
        parser.Forget();
        input.erase(0, consumed);
      }
      EXPECT_EQ(account_.held, 0) << "a parser that waits holds no memory";
      EXPECT_LE(input.size(), parser.ending() == Ending::kNone
                                  ? kMaxLineSize + kMaxValueSize + kLineEnd.size()
                                  : input.max_size());
    }
    if (parser.ending() != Ending::kNone) transcript.emplace_back("close");
    return transcript;
  }

  Transcript Parse(std::string_view stream) {
    Transcript whole = Parse(stream, [&] { return stream.size(); });
    EXPECT_EQ(Parse(stream, [] { return 1; }), whole);
    return whole;
  }

  const store::Store store_{{.memory_limit = 16 << 20, .max_value_size = kMaxValueSize}};
  BufferBudget budget_{1 << 20};
  BufferPool pool_{budget_, 0};
  BufferAccount account_{pool_};
};

TEST_F(MemcacheParserTest, MultigetIsARequestForEachKey) {
  EXPECT_THAT(Parse("get a\r\n gets  a b\ngat 5 c d \r\n"),
              ElementsAre("read a.", "read a", "read b.", "write c for 5", "write d for 5", "END"));
}

TEST_F(MemcacheParserTest, DataIsTakenByItsLength) {
  EXPECT_THAT(Parse("set k 0 0 4\r\n\r\nmn\r\nms k 1 q\r\nxyzmn\r\n"),
              ElementsAre("write k=\r\nmn", "CLIENT_ERROR bad data chunk", "MN"));
}

TEST_F(MemcacheParserTest, RefusedDataIsSkipped) {
  const std::string commands = Repeat("mn\r\n", 10'000);
  EXPECT_THAT(Parse("set k 0 0 40000\r\n" + commands + "\r\nms k 4 y\r\nmn\r\n\r\nget k\r\n"),
              ElementsAre("refuse k", "CLIENT_ERROR invalid flag", "read k."));
}

TEST_F(MemcacheParserTest, OnlyMultigetsMayPassTheLineLimit) {
  const std::string longest = "mn" + std::string(kMaxLineSize - 4, ' ') + "\r\n";
  EXPECT_THAT(Parse(longest), ElementsAre("MN"));
  EXPECT_THAT(Parse(" " + longest), ElementsAre("CLIENT_ERROR line too long", "close"));

  const std::string key(kMaxKeySize, 'k');
  Transcript expected(200, "read " + key);
  expected.back() += ".";
  EXPECT_EQ(Parse("get" + Repeat(" " + key, 200) + "\r\n"), expected);
}

TEST_F(MemcacheParserTest, DecodedKeysStayPutForTheirWindow) {
  const std::string request = "mg " + Repeat("YWJj", 62) + " b\r\n";
  EXPECT_EQ(Parse(Repeat(request, 50)), Transcript(50, "read " + Repeat("abc", 62) + " b"));
}

TEST_F(MemcacheParserTest, NothingIsParsedAfterQuitOrHttp) {
  EXPECT_THAT(Parse("mn\r\nquit\r\nmn\r\n"), ElementsAre("MN", "close"));
  EXPECT_THAT(Parse("POST / HTTP/1.1\r\nmn\r\n"), ElementsAre("close"));
}

TEST_F(MemcacheParserTest, ProgressesWithNoBudgetLeft) {
  budget_.Overdraw(budget_.limit());
  EXPECT_THAT(Parse("get a b\r\nmg YQ== b\r\n"), ElementsAre("read a", "read b.", "read a b"));
  budget_.Refund(budget_.limit());
}

TEST_F(MemcacheParserTest, AnyBytesParseTheSameHoweverTheyAreSplit) {
  const auto fragments =
      std::to_array<std::string>({"\r\nget ",
                                  "\r\ngat 1 ",
                                  "\r\nset k 0 0 ",
                                  "\r\nms k ",
                                  "\r\nmg YQ== ",
                                  "\r\nma k ",
                                  "\r\ndelete ",
                                  "\r\n",
                                  "\n",
                                  "\r",
                                  " ",
                                  " ",
                                  "0",
                                  "2",
                                  "101",
                                  "-1",
                                  "k",
                                  " b",
                                  " T1",
                                  " MA",
                                  " noreply",
                                  std::string(1, '\0'),
                                  "\xff",
                                  std::string(kMaxKeySize - 1, 'k'),
                                  "\r\nget" + Repeat(" " + std::string(200, 'k'), 90)});
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    std::string stream;
    for (int i = 0; i < 40; ++i) stream += fragments[random() % fragments.size()];
    const size_t longest = size_t{4} << (random() % 10);
    ASSERT_EQ(Parse(stream, [&] { return 1 + random() % longest; }),
              Parse(stream, [&] { return stream.size(); }))
        << "seed " << seed;
  }
}

TEST_F(MemcacheParserTest, PacketsAreTakenOrSkippedByTheirLength) {
  using test::memcached::Packet;
  const std::string quits = Repeat(Packet(0x07), 1000);
  EXPECT_THAT(Parse(Packet(0x01, "a", StorageExtras(0, 5), "v\r\n") + Packet(0x0d, "b") +
                    Packet(0x11, "c", StorageExtras(0, 0), quits) + Packet(0x77, "d", "x", quits) +
                    Packet(0x0e, "e", "", "") + Packet(0x00, "f") + "get g\r\n"),
              ElementsAre("write a=v\r\n for 5", "read b", "refuse c", "Unknown command", "write e",
                          "read f", "close"));
}

TEST_F(MemcacheParserTest, PacketsShareAWindowAndProgressWithNoBudgetLeft) {
  const std::string gets = Repeat(test::memcached::Packet(0x0d, "k"), 10);
  Parser parser(store_, account_, 16);
  EXPECT_EQ(parser.Parse(gets, Role::kReader).commands, 10);
  EXPECT_EQ(parser.requests().back().key.hash, store_.MakeKey(store::kFirstDatabase, "k").hash);
  parser.Forget();

  budget_.Overdraw(budget_.limit());
  EXPECT_EQ(Parse(gets), Transcript(10, "read k"));
  budget_.Refund(budget_.limit());
}

TEST_F(MemcacheParserTest, AnyPacketsParseTheSameHoweverTheyAreSplit) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    std::string stream;
    for (int i = 0; i < 20; ++i) {
      const std::string key(1 + random() % kMaxKeySize, 'k');
      stream += test::memcached::Packet(0x00, key);
      stream +=
          test::memcached::Packet(0x01, key, StorageExtras(0, i), std::string(random() % 150, 'v'));
      const size_t in_header = stream.rfind('\x80') + 1 + random() % 11;
      if (random() % 4 == 0) stream[in_header] = static_cast<char>(random() % 64);
    }
    const size_t longest = size_t{4} << (random() % 10);
    ASSERT_EQ(Parse(stream, [&] { return 1 + random() % longest; }),
              Parse(stream, [&] { return stream.size(); }))
        << "seed " << seed;
  }
}

TEST(MemcacheSyntaxTest, NumbersDoNotWrap) {
  EXPECT_EQ(ParseUnsigned("18446744073709551615"), UINT64_MAX);
  EXPECT_EQ(ParseUnsigned("18446744073709551616"), std::nullopt);
  EXPECT_EQ(ParseUnsigned("-18446744073709551615"), std::nullopt);
  EXPECT_EQ(ParseSigned("-9223372036854775808"), INT64_MIN);
  EXPECT_EQ(ParseSigned("9223372036854775808"), std::nullopt);
  EXPECT_EQ(ParseClientFlags("4294967296"), std::nullopt);
}

TEST(MemcacheSyntaxTest, ExptimeIsRelativeUpToThirtyDays) {
  const store::Time now = store::Clock::now();
  EXPECT_EQ(Deadline(0, now), store::kNever);
  EXPECT_EQ(Deadline(-1, now), now);
  EXPECT_EQ(Deadline(UINT32_MAX, now), now);
  EXPECT_EQ(Deadline(2'592'000, now), now + 720h);
  EXPECT_EQ(Deadline(2'592'001, now), now);
  EXPECT_EQ(store::ToUnixTime(Deadline(9'000'000'000, now)), 9'000'000'000s);
  EXPECT_EQ(SecondsLeft(now + 1001ms, now), 2);
}

TEST(MemcacheSyntaxTest, Base64IsStrict) {
  for (const char* text : {"", "YQ", "YQ=", "Y===", "====", "Y=Q=", "YQ==YQ==", "Y!Q="}) {
    EXPECT_EQ(DecodedSize(text), 0) << text;
  }
  std::string decoded(DecodedSize("+/8AYQ=="), '?');
  DecodeBase64("+/8AYQ==", decoded.data());
  EXPECT_EQ(decoded, std::string("\xfb\xff\0a", 4));

  std::string encoded(EncodedSize(decoded), '?');
  EncodeBase64(decoded, encoded.data());
  EXPECT_EQ(encoded, "+/8AYQ==");
}

}  // namespace
}  // namespace lull::protocol::memcache
