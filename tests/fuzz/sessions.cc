// The protocols: a session with a real store and writer, and no socket.

#include <semaphore>

#include "server/changes/change_feed.h"
#include "server/protocol/grpc/http2/session.h"
#include "server/protocol/memcache/session.h"
#include "server/protocol/resp/session.h"
#include "server/script/engine.h"
#include "tests/fuzz/targets.h"
#include "tests/support/http2_frames.h"
#include "tests/support/memcached_packets.h"

namespace lull::fuzz {
namespace {

using namespace std::string_literals;
using protocol::Session;

constexpr int kMaxTurns = 10'000;

// One worker's side of a server. The store is kept from one input to the next.
class Bench final : private Session::Host {
 public:
  Bench() {
    context_.pool.BindToThisThread();
    writer_.Start();
  }
  ~Bench() { writer_.Stop(); }

  static Bench& Get() {
    static Bench bench;
    return bench;
  }

  // The length of the input decides how it is split.
  bool Feed(const protocol::SessionFactory& make_session, std::string_view input) {
    const uint64_t sets_before = store_.stats().changes.sets;
    const size_t piece = input.size() % 4 == 0 ? 1 + input.size() % 61 : protocol::kMaxReceiveSize;
    rcu::ReaderThread reader;
    const std::unique_ptr<Session> session = make_session(context_, *this);
    bool ended = false;
    for (int turn = 0; turn < kMaxTurns; ++turn) {
      const Session::Needs needs = session->Work();
      reader.GoOffline();
      while (session->at_writer()) AwaitWriter();
      session->output()->Clear();
      if (std::exchange(woken_, false) || needs.another_turn) continue;
      if (needs.close || !needs.input || ended) break;
      ended = input.empty();
      ended ? session->EndInput() : session->Receive(input.substr(0, piece));
      input.remove_prefix(std::min(piece, input.size()));
    }
    return store_.stats().changes.sets > sets_before;
  }

 private:
  void AwaitWriter() {
    context_.port.Flush();
    returned_.acquire();
    context_.port.Collect();
  }

  void Wake() override { woken_ = true; }
  BufferAccount& account() override { return account_; }
  uint16_t local_port() const override { return 0; }
  protocol::Endpoints FindEndpoints() override { return {}; }
  bool peer_is_slow() const override { return false; }
  size_t SendNow(std::span<const std::string_view> pieces) override { return pieces[0].size(); }

  store::Store store_{{.memory_limit = 4 << 20, .max_value_size = 64 << 10}};
  BufferBudget budget_{16 << 20};
  ChangeFeed changes_{budget_};
  script::Engine scripts_{budget_,
                          {.timeout = std::chrono::milliseconds(20),
                           .redis_version = protocol::resp::kRedisVersion,
                           .limits = script::Limits::For(budget_.limit())}};
  dispatch::WriterThread writer_{store_, &changes_};
  protocol::TrafficMeter traffic_;
  Gate gate_{Tokens{}};
  const protocol::Backend backend_{store_, writer_, budget_, changes_, traffic_,
                                   gate_,  1,       {},      &scripts_};
  std::counting_semaphore<> returned_{0};
  protocol::Context context_{backend_, [this] { returned_.release(); }};
  BufferAccount account_{context_.pool};
  bool woken_ = false;
};

constexpr std::array kMethods{
    "Cache/Set",      "Cache/Pipeline",  "Cache/BatchSet",     "Cache/Get",
    "Cache/BatchGet", "Cache/Delete",    "Cache/BatchDelete",  "Cache/Touch",
    "Cache/Scan",     "Cache/Increment", "Cache/Invalidate",   "Cache/ReleaseLease",
    "Cache/Watch",    "Admin/HotKeys",   "Cache/DeletePrefix", "Admin/Stats"};
constexpr std::array kEncodings{"identity", "gzip", "deflate", "other"};

// nghttp2 is not ours, so HTTP/2 is made well-formed. The first byte chooses the method and the
// encoding, and the rest is the call's body.
bool RunGrpc(std::string_view input) {
  using namespace test::http2;
  if (input.empty()) return false;
  const auto choice = static_cast<uint8_t>(input.front());
  const std::string headers =
      Header(":method", "POST") + Header(":scheme", "http") + Header(":authority", "x") +
      Header(":path", "/lull.v1."s + kMethods[choice % kMethods.size()]) +
      Header("content-type", "application/grpc") +
      Header("grpc-encoding", kEncodings[choice / kMethods.size() % kEncodings.size()]);
  std::string bytes =
      std::string(kPreface) + Frame(kSettings, 0, 0) + Frame(kHeaders, kEndHeaders, 1, headers);
  const size_t piece = choice < 128 ? 16'000 : 7;
  for (size_t at = 1; at < input.size(); at += piece)
    bytes += Frame(kData, 0, 1, input.substr(at, piece));
  return Bench::Get().Feed(protocol::grpc::MakeSession, bytes + Frame(kData, kEndStream, 1));
}

bool RunMemcached(std::string_view input) {
  static const protocol::SessionFactory factory = protocol::memcache::MakeSessionFactory();
  return Bench::Get().Feed(factory, input);
}

// The first byte is supplied, so that no effort goes to the text protocol.
bool RunMemcachedBinary(std::string_view input) { return RunMemcached("\x80"s.append(input)); }

std::vector<std::string> MemcachedBinarySeeds() {
  using namespace test::memcached;
  const std::string set = Packet(0x01, "k", StorageExtras(7, 0), "12").substr(1);
  const std::string by_five = Number(5, 8) + Number(1, 8) + Number(9, 4);
  return {set + Packet(0x00, "k") + Packet(0x0d, "j") + Packet(0x05, "k", by_five) +
              Packet(0x16, "n", by_five) + Packet(0x0e, "k", "", "3") + Packet(0x0a),
          set + Packet(0x12, "j", StorageExtras(0, 9), "v") +
              Packet(0x03, "k", StorageExtras(0, 0), "", 7) + Packet(0x23, "k", Number(9, 4)) +
              Packet(0x1c, "j", Number(0, 4)) + Packet(0x04, "k"),
          set + Packet(0x20) + Packet(0x21, "PLAIN", "", "\0user\0token"s) + Packet(0x0b) +
              Packet(0x10, "slabs") + Packet(0x77, "k", "", "v") + Packet(0x08, "", Number(0, 4)) +
              Packet(0x07)};
}

}  // namespace

// NOLINTBEGIN(bugprone-suspicious-missing-comma): a seed takes several lines
const Target kResp{
    "resp",
    [](std::string_view input) { return Bench::Get().Feed(protocol::resp::MakeSession, input); },
    []() -> std::vector<std::string> {
      return {
          "HELLO 3\r\nCLIENT TRACKING ON OPTIN NOLOOP\r\nCLIENT CACHING YES\r\nGET k\r\nSET k 1\r\n"s,
          "HELLO 3\r\nCLIENT TRACKING ON BCAST PREFIX k\r\nMSETEX 1 k 1 EX 9\r\nCLIENT INFO\r\n"s,
          "SETBIT k 9 1\r\nBITCOUNT k 0 -1 BIT\r\nCOPY k j DB 1\r\nDELEX k IFNE a\r\nMOVE k 2\r\n"s,
          "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2\r\n12\r\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n",
          "HELLO 3 AUTH default x SETNAME n\r\nSET k \"1\\x30\" PX 50 GET\r\nINCRBY k -7\r\n"
          "INCRBYFLOAT k 1e3\r\nSETRANGE k 9 v\r\nGETRANGE k -3 8\r\nAPPEND k w\r\nPTTL k\r\n",
          "WATCH a\r\nMULTI\r\nMSET a 1 b 2\r\nMGET a b\r\nRENAME a c\r\nKEYS [a-c]*\r\nEXEC\r\n",
          "SELECT 1\r\nSETEX k 9 v\r\nGETEX k PERSIST\r\nEXPIREAT k 4000000000 GT\r\nRANDOMKEY\r\n"
          "SCAN 0 MATCH k? COUNT 5\r\nDEL k j\r\nCOMMAND INFO get\r\nCONFIG GET max*\r\n"
          "INFO memory\r\nFLUSHDB\r\nRESET\r\n",
          "HSET h f 1 g 2\r\nHINCRBY h f 9\r\nHINCRBYFLOAT h g .5\r\nHMGET h f x\r\nHGETALL h\r\n"
          "HRANDFIELD h -3 WITHVALUES\r\nHSCAN h 0 MATCH f* NOVALUES\r\nCOPY h i\r\nAPPEND h x\r\n"
          "HDEL h f g\r\n",
          "SADD s a b c\r\nSMOVE s t a\r\nSUNIONSTORE u s t\r\nSINTERCARD 2 s u LIMIT 1\r\n"
          "SDIFF u t\r\nSRANDMEMBER u 2\r\nSPOP u 2\r\nSMISMEMBER s a b\r\nRENAME s t\r\n",
          "HELLO 3\r\nZADD z GT CH 1 a 2.5 b inf c\r\nZRANGE z (9 0 BYSCORE REV LIMIT 1 2\r\n"
          "ZUNIONSTORE y 2 z z WEIGHTS 2 -1 AGGREGATE MAX\r\nZRANGESTORE x y [a + BYLEX\r\n"
          "ZRANK z b WITHSCORE\r\nZREMRANGEBYRANK z 0 -3\r\nZPOPMAX z 2\r\n",
          // Its long element takes the list out of its item, and back.
          "RPUSH l a b a " + std::string(4100, 'v') +
              "\r\nLINSERT l AFTER b c\r\nLPOS l a RANK -1 COUNT 0\r\nLMOVE l m RIGHT LEFT\r\n"
              "LSET l -1 d\r\nLREM l -2 a\r\nLTRIM l 1 9\r\nLRANGE m 0 -1\r\nRPOP m 2\r\n",
          // The plain write shows that it was taken, even if a busy machine times the scripts out.
          "SET k 1\r\nEVAL \"return {redis.call('incrby', KEYS[1], ARGV[1]), {ok='a'}}\" 1 k 2\r\n"
          "SCRIPT LOAD \"return 1\"\r\nEVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0\r\n"
          "SCRIPT EXISTS a\r\nSCRIPT FLUSH\r\n",
          "HELLO 3\r\nMULTI\r\nSET k [1]\r\nEVAL_RO \"#!lua flags=no-writes\\nredis.setresp(3) "
          "return {map={[('ab'):gsub('%a', '%0.')]=cjson.decode(redis.pcall('get', 'k'))}}\" 0\r\n"
          "EVAL \"for i = 1, 3 do redis.call('select', i) end error(bit.tohex(7))\" 0\r\nEXEC\r\n"};
    }};
// NOLINTEND(bugprone-suspicious-missing-comma)

const Target kMemcached{
    "memcached", RunMemcached, []() -> std::vector<std::string> {
      return {
          "set k 1 0 2\r\n12\r\ngets k j\r\nincr k 5\r\nappend k 0 0 1 noreply\r\n3\r\n"
          "cas k 0 9 1 7\r\nv\r\ngat 9 k\r\ntouch k -1\r\ndelete k\r\n",
          "ms aw== 2 b T30 F1 c MS\r\n12\r\nmg k v t f c k Oabc R40 T9\r\nmd k I T5\r\nmg n N9 "
          "v\r\n"
          "ma c N0 J5 D2 MD v\r\nms k 1 I C1\r\nx\r\nme k\r\nmn\r\n",
          "ms l 1 MA N9 s\r\nx\r\nmd l x I F2\r\nms AP8= 0 b\r\n\r\nlru_crawler metadump 1,2\r\n"
          "lru_crawler mgdump all\r\n",
          "set a 0 0 0\r\n\r\nstats\r\nstats cachedump 1 9\r\nverbosity 1\r\nflush_all "
          "0\r\nquit\r\n"};
    }};

const Target kMemcachedBinary{"memcached_binary", RunMemcachedBinary, MemcachedBinarySeeds};

const Target kGrpc{
    "grpc", RunGrpc, []() -> std::vector<std::string> {
      const std::string set = "\n\1k\22\1v";
      // A deflate stream of one stored block, and its checksum.
      const std::string deflated = "\x78\1\1\6\0\xf9\xff"s + set + "\x02\xa1\x01\x00"s;
      return {"\0\0\0\0\0\6"s + set, "\1\0\0\0\0\21\n\10\22\6"s + set + "\n\5\n\3\n\1k",
              "\2\0\0\0\0\10\n\6"s + set, "\x20\1\0\0\0\21"s + deflated};
    }};

}  // namespace lull::fuzz
