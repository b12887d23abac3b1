#include "server/protocol/resp/wire/parser.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <vector>

#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

using Status = Parser::Status;
using Words = std::vector<std::string>;
using Requests = std::vector<Words>;

constexpr size_t kMaxRequest = 256 * 1024;

std::string Encode(const Words& words) {
  std::string bytes = "*" + std::to_string(words.size()) + "\r\n";
  for (const std::string& word : words) {
    bytes += "$" + std::to_string(word.size()) + "\r\n" + word + "\r\n";
  }
  return bytes;
}

// Feeds a parser as a session does, and notes all that comes out.
class Reader {
 public:
  explicit Reader(size_t budget = 16 * kMaxRequest) : budget_(budget) {}

  Reader& Feed(std::string_view bytes, size_t piece = SIZE_MAX) {
    for (; !bytes.empty() && !ended_; bytes.remove_prefix(std::min(piece, bytes.size()))) {
      pending_ += bytes.substr(0, piece);
      while (!pending_.empty() && !ended_ && ParseOne()) continue;
    }
    return *this;
  }

  const Requests& requests() const { return requests_; }
  uint64_t steps() const { return parser_.steps(); }
  size_t pending() const { return pending_.size(); }
  size_t held() const { return account_.held; }

 private:
  bool ParseOne() {
    const auto [status, size] = parser_.Next(pending_);
    if (status == Status::kIncomplete) return false;
    const Arguments words = parser_.arguments();
    if (status == Status::kRequest) requests_.emplace_back(words.begin(), words.end());
    if (status == Status::kOversized) requests_.push_back({"(oversized)"});
    if (status == Status::kStarved) End("(starved)");
    if (status == Status::kHttp) End("(http)");
    if (status == Status::kMalformed) End(parser_.problem());
    parser_.Forget();
    pending_.erase(0, size);
    return true;
  }

  void End(std::string_view cause) {
    requests_.push_back({std::string(cause)});
    ended_ = true;
  }

  BufferBudget budget_;
  BufferPool pool_{budget_, 0};
  BufferAccount account_{pool_};
  Parser parser_{account_, kMaxRequest, kMaxPlausibleBulk};
  std::string pending_;
  Requests requests_;
  bool ended_ = false;
};

TEST(ParserTest, FindsTheSameRequestsWhereverTheStreamIsSplit) {
  const Requests expected = {
      {"SET", "", "a\r\n$1\r\n"}, {"get", "a b\n", "it's"}, Words(40, "key"), {"PING"}};
  const std::string stream = Encode(expected[0]) + "\r\n*0\r\nget \"a\\x20b\\n\" 'it\\'s'\r\n" +
                             Encode(expected[2]) + "*-1\r\n PING \n";
  for (size_t cut = 0; cut <= stream.size(); ++cut) {
    ASSERT_EQ(Reader().Feed(stream.substr(0, cut)).Feed(stream.substr(cut)).requests(), expected);
    ASSERT_EQ(Reader().Feed(stream, cut + 1).requests(), expected);
  }
}

// A whole stream takes the fast path, and single bytes the resumable one.
TEST(ParserTest, ReadsDamagedStreamsTheSameWholeOrByteByByte) {
  constexpr std::string_view kDamage = "*$\r\n0019-\"' \\x";
  const std::string sound =
      Encode({"SET", "key", "0123456789"}) + "GET 'a'\r\n" + Encode({"", "b"});
  std::mt19937 random(1);
  for (int i = 0; i < 20'000; ++i) {
    std::string stream = sound;
    for (size_t edits = 1 + random() % 3; edits > 0; --edits) {
      stream.replace(random() % stream.size(), random() % 2, random() % 7 / 2,
                     kDamage[random() % kDamage.size()]);
    }
    ASSERT_EQ(Reader().Feed(stream).requests(), Reader().Feed(stream, 1).requests()) << stream;
  }
}

TEST(ParserTest, TakesLinearTimeHoweverTheStreamIsSplit) {
  const auto streams = std::to_array<std::string>({
      Encode(Words(10'000, "k")),
      Encode(Words(16, std::string(10'000, 'v'))),
      Encode(Words(50'000, "oversized")),
      std::string(kMaxLineSize, 'a') + "\n",
      "*" + std::string(kMaxLineSize, '1'),
      "*1\r\n$" + std::string(kMaxLineSize, '1'),
  });
  for (const std::string& stream : streams) {
    for (const size_t piece : {1, 7, 5000}) {
      Reader reader;
      EXPECT_EQ(reader.Feed(stream, piece).requests().size(), 1);
      EXPECT_LE(reader.steps(), 4 * stream.size()) << stream.substr(0, 20);
    }
  }
}

TEST(ParserTest, AllocatesNothingForDeclaredLengths) {
  EXPECT_EQ(Reader().Feed("*5000\r\n$3\r\nDEL\r\n$100000\r\nabc").held(), 0);
}

TEST(ParserTest, SkipsAnOversizedRequestWithoutKeepingIt) {
  const std::string request = Encode({"MSET", "a", std::string(2 * kMaxRequest, 'v'), "b", "c"});
  for (const size_t piece : {size_t{1}, size_t{1000}, SIZE_MAX}) {
    Reader reader;
    EXPECT_EQ(reader.Feed(request.substr(0, kMaxRequest), piece).pending(), 0);
    reader.Feed(request.substr(kMaxRequest) + "PING\r\n", piece);
    EXPECT_EQ(reader.requests(), (Requests{{"(oversized)"}, {"PING"}}));
  }
}

TEST(ParserTest, OnlyLongRequestsWaitForMemory) {
  EXPECT_EQ(Reader(0).Feed(Encode({"GET", "a"}) + "PING\n" + Encode(Words(1000, "k"))).requests(),
            (Requests{{"GET", "a"}, {"PING"}, {"(starved)"}}));
}

TEST(ParserTest, NamesWhatIsWrong) {
  const auto cases = std::to_array<std::pair<std::string, std::string>>({
      {"*1048577\r\n", "invalid multibulk length"},
      {"*1\r\n$536870913\r\n", "invalid bulk length"},
      {"*1\r\n\x1b\r\n", "expected '$', got '\\x1b'"},
      {"get \"a\n", "unbalanced quotes in request"},
      {std::string(kMaxLineSize + 1, 'a') + "\n", "too big inline request"},
      {"POST / HTTP/1.1\r\n", "(http)"},
  });
  for (const auto& [stream, problem] : cases) {
    EXPECT_EQ(Reader().Feed(stream).requests(), Requests{{problem}});
  }
}

}  // namespace
}  // namespace lull::protocol::resp
