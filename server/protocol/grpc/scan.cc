#include <algorithm>
#include <bit>
#include <cstring>

#include "lull/v1/cache.pb.h"
#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/operation.h"
#include "server/protocol/grpc/wire.h"

namespace lull::protocol::grpc {
namespace {

constexpr uint32_t kDefaultLimit = 1000;
constexpr uint32_t kMaxLimit = 10'000;
// These keep a page to about a millisecond, however few keys match and however long they are.
constexpr size_t kMaxBuckets = 4096;
constexpr size_t kMaxPageBytes = 1024 * 1024;

// What a client gets as a cursor. Hash order differs from one run of the server to the next.
struct Token {
  uint64_t run;
  store::Cursor cursor;
};

class Scan final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view request) override {
    std::string_view cursor;
    for (wire::Reader reader = wire::Read(request); reader.next();) {
      switch (reader.tag_and_type()) {
        case wire::BytesTag(v1::ScanRequest::kPrefixFieldNumber):
          prefix_ = wire::TakeBytes(reader);
          break;
        case wire::BytesTag(v1::ScanRequest::kCursorFieldNumber):
          cursor = wire::TakeBytes(reader);
          break;
        case wire::VarintTag(v1::ScanRequest::kLimitFieldNumber):
          limit_ = reader.get_uint32();
          break;
        default:
          reader.skip();
      }
    }
    limit_ = limit_ == 0 ? kDefaultLimit : std::min(limit_, kMaxLimit);
    Load(1);
    if (prefix_.size() > store::kMaxKeySize) return Limits::CheckKey("prefix", prefix_);
    return cursor.empty() ? Status() : AcceptCursor(cursor);
  }

 private:
  uint64_t ThisRun() const { return context().backend.started_at.time_since_epoch().count(); }

  Status AcceptCursor(std::string_view bytes) {
    Token token{};
    if (bytes.size() == sizeof token) std::memcpy(&token, bytes.data(), sizeof token);
    if (token.cursor == 0 || token.cursor >> store::View::kCursorBits != 0) {
      return {Code::kInvalidArgument, "cursor is not the next_cursor of an earlier page"};
    }
    if (token.run != ThisRun()) {
      return {Code::kFailedPrecondition,
              "cursor is from another server, or from before a restart; start the scan again"};
    }
    cursor_ = token.cursor;
    return {};
  }

  dispatch::Verdict Read(size_t /*index*/, const store::View& view) override {
    const size_t page_bytes =
        std::min({kMaxPageBytes, limits().max_reply_size(), limit_ * store::kMaxKeySize});
    if (!reply().TryReserve(page_bytes + 2 * store::kMaxKeySize)) return dispatch::Verdict::kPaused;

    uint32_t count = 0;
    const auto visit = [&](const store::Entry& entry) {
      // Other protocols can store the empty key, which this one cannot name.
      if (entry.key().empty() || !entry.key().starts_with(prefix_)) return true;
      wire::Append(reply(), wire::Bytes{v1::ScanResponse::kKeysFieldNumber, entry.key()});
      return ++count < limit_ && reply().size() < page_bytes;
    };
    const Token next{ThisRun(), view.Scan(store::kFirstDatabase, cursor_, kMaxBuckets, visit)};
    if (next.cursor != 0) {
      const std::string_view bytes(reinterpret_cast<const char*>(&next), sizeof next);
      wire::Append(reply(), wire::Bytes{v1::ScanResponse::kNextCursorFieldNumber, bytes});
    }
    return dispatch::Verdict::kDone;
  }

  std::string_view prefix_;
  store::Cursor cursor_ = 0;
  uint32_t limit_ = 0;
};

}  // namespace

HandlerPtr MakeScan(const Handler::Environment& environment) {
  return MakeHandler<Scan>(environment);
}

}  // namespace lull::protocol::grpc
