#include <fmt/format.h>

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <chrono>
#include <utility>

#include "lull/v1/cache.pb.h"
#include "server/changes/watchers.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/wire.h"

namespace lull::protocol::grpc {
namespace {

using std::chrono::milliseconds;
using v1::WatchResponse;

constexpr size_t kMaxPrefixes = 256;
constexpr milliseconds kDefaultHeartbeat{1000};
constexpr milliseconds kShortestHeartbeat{10};
constexpr milliseconds kLongestHeartbeat = std::chrono::hours(1);
// What may wait for a slow watcher, besides the response that is on its way.
constexpr size_t kMaxPendingBytes = 1024 * 1024;
constexpr size_t kRoomForOtherFields = 16;

constexpr v1::Change::Kind KindOf(const Notice& notice) {
  if (notice.kind == Notice::Kind::kKey) return v1::Change::KIND_KEY;
  return notice.kind == Notice::Kind::kPrefix ? v1::Change::KIND_PREFIX : v1::Change::KIND_FLUSH;
}

// Its one step starts the feed on the writer. So no write is half-way when the first reply leaves.
class Watch final : public Handler, private Watcher {
 public:
  explicit Watch(const Environment& environment)
      : Handler(environment),
        Watcher(*environment.context.watchers, environment.context.pool),
        pending_(environment.account) {}

  Status Accept(std::string_view request) override {
    boost::container::static_vector<std::string_view, kMaxPrefixes> prefixes;
    milliseconds heartbeat{0};
    for (wire::Reader reader = wire::Read(request); reader.next();) {
      switch (reader.tag_and_type()) {
        case wire::BytesTag(v1::WatchRequest::kPrefixesFieldNumber):
          if (prefixes.size() == kMaxPrefixes) {
            return {Code::kInvalidArgument,
                    fmt::format("prefixes has more entries than the limit of {}", kMaxPrefixes)};
          }
          prefixes.push_back(wire::TakeBytes(reader));
          if (prefixes.back().size() <= store::kMaxKeySize) break;
          return Limits::CheckKey(fmt::format("prefixes[{}]", prefixes.size() - 1),
                                  prefixes.back());
        case wire::VarintTag(v1::WatchRequest::kHeartbeatMsFieldNumber):
          heartbeat = milliseconds(reader.get_uint32());
          break;
        default:
          reader.skip();
      }
    }
    if (prefixes.empty()) prefixes.emplace_back("");
    if (heartbeat.count() == 0) heartbeat = kDefaultHeartbeat;
    if (heartbeat < kShortestHeartbeat || heartbeat > kLongestHeartbeat) {
      return {Code::kInvalidArgument,
              fmt::format("heartbeat_ms is {}; it must be from {} to {}, or 0", heartbeat.count(),
                          kShortestHeartbeat.count(), kLongestHeartbeat.count())};
    }
    Load(1);
    return Begin({prefixes.data(), prefixes.size()}, heartbeat) ? Status() : OutOfBufferMemory();
  }

  Result Advance() override {
    const Result result = Handler::Advance();
    open_ = result == Result::kDone;
    if (open_) Report();
    return result;
  }

  bool MayChange() const override { return false; }

  bool Resume() override {
    if (!has_news_) return false;
    Report();
    return true;
  }

 private:
  Step Describe(size_t /*index*/) const override { return {.writes = true}; }

  dispatch::Verdict Write(size_t /*index*/, store::Writer& writer) override {
    context().backend.changes.Start(writer);
    return dispatch::Verdict::kDone;
  }

  bool Record(const Notice& notice) override {
    const wire::Nested field(WatchResponse::kChangesFieldNumber,
                             wire::Message(wire::Varint{v1::Change::kKindFieldNumber,
                                                        static_cast<uint64_t>(KindOf(notice))},
                                           wire::Bytes{v1::Change::kKeyFieldNumber, notice.key}));
    const size_t size = field.size() + kRoomForOtherFields;
    const size_t limit = std::min(kMaxPendingBytes, limits().max_reply_size());
    if (pending_.size() + size > limit || !pending_.TryReserve(size)) return false;
    wire::Append(pending_, field);
    return true;
  }

  void OnNews() override {
    if (lost()) pending_.Clear();
    // The listener takes a call that is at the writer to be back.
    if (!std::exchange(has_news_, true) && open_) listener().OnReady();
  }

  void Report() {
    const auto as_of = std::chrono::floor<milliseconds>(
        std::max(context().watchers->as_of(), begun_at_) - begun_at_);
    reply().Swap(pending_);
    wire::Append(reply(), wire::Message(wire::Varint{WatchResponse::kLostFieldNumber, lost()},
                                        wire::Varint{WatchResponse::kAsOfMsFieldNumber,
                                                     static_cast<uint64_t>(as_of.count())}));
    has_news_ = false;
    NoteReported();
  }

  const Instant begun_at_ = std::chrono::steady_clock::now();
  Buffer pending_;
  bool open_ = false;
  bool has_news_ = false;
};

}  // namespace

HandlerPtr MakeWatch(const Handler::Environment& environment) {
  return MakeHandler<Watch>(environment);
}

}  // namespace lull::protocol::grpc
