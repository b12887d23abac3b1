// Listing keys: stats cachedump, and lru_crawler's metadump and mgdump.

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>

#include "common/decimal.h"
#include "server/protocol/memcache/base64.h"
#include "server/protocol/memcache/commands.h"
#include "server/protocol/memcache/responder.h"

namespace lull::protocol::memcache {
namespace {

constexpr uint64_t kSlabClasses = 64;
// A cachedump is a sample, taken in one step.
constexpr size_t kMaxSampledKeys = 1000;
constexpr size_t kMaxSampledBuckets = 4096;
// About a thousand items, and well under a millisecond.
constexpr size_t kBucketsPerSlice = 256;
// Percent-encoding can triple a key.
constexpr size_t kMaxEncodedKeySize = 3 * kMaxKeySize;

// Other protocols can store keys that no memcached command could name.
bool CanBeNamed(std::string_view key) { return !key.empty() && key.size() <= kMaxKeySize; }

bool IsWord(std::string_view key) {
  return std::ranges::all_of(key, [](unsigned char c) { return c > ' ' && c != 0x7f; });
}

int64_t UnixSeconds(store::Time time) {
  return std::chrono::floor<std::chrono::seconds>(store::ToUnixTime(time)).count();
}

int64_t ExpiryOr(int64_t never, const store::Entry& entry) {
  return entry.expires_at() == store::kNever ? never : UnixSeconds(entry.expires_at());
}

Verdict SampleKeys(const Request& request, const store::View& view, Responder& responder) {
  std::string lines;
  size_t left = request.amount;
  view.Scan(store::kFirstDatabase, 0, kMaxSampledBuckets, [&](const store::Entry& entry) {
    if (left == 0 || !CanBeNamed(entry.key()) || !IsWord(entry.key())) return left > 0;
    lines.append("ITEM ").append(entry.key());
    lines.append(" [").append(Decimal(entry.value().size()).view()).append(" b; ");
    lines.append(Decimal(ExpiryOr(0, entry)).view()).append(" s]\r\n");
    return --left > 0;
  });
  return responder.ConcludeList(lines);
}

void SendPercentEncoded(std::string_view key, Responder& responder) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  const auto is_unreserved = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' ||
           c == '.' || c == '_' || c == '~';
  };
  for (;;) {
    const size_t run = std::ranges::find_if_not(key, is_unreserved) - key.begin();
    responder.Send(key.substr(0, run));
    if (run == key.size()) return;
    const auto byte = static_cast<unsigned char>(key[run]);
    responder.Send("%", kHex.substr(byte / 16, 1), kHex.substr(byte % 16, 1));
    key.remove_prefix(run + 1);
  }
}

// As in memcached, this line alone ends without a carriage return.
void SendMetadata(const store::Entry& entry, const store::View& view, Responder& responder) {
  responder.Send("key=");
  SendPercentEncoded(entry.key(), responder);
  responder.Send(" exp=", Decimal(ExpiryOr(-1, entry)).view());
  responder.Send(" la=", Decimal(UnixSeconds(view.WrittenAt(entry))).view());
  SendDebugFields(entry, responder);
  responder.Send("\n");
}

void SendMetaGet(const store::Entry& entry, const store::View& /*view*/, Responder& responder) {
  const std::string_view key = entry.key();
  if (IsWord(key)) return responder.Send("mg ", key, kLineEnd);
  responder.Send("mg ");
  EncodeBase64(key, responder.Extend(EncodedSize(key)));
  responder.Send(" b\r\n");
}

// Sends one slice. Pausing after it ends the read section, gives other connections their turn, and
// lets the lines leave before more are made. Request::data is the last line.
template <void (*SendLine)(const store::Entry&, const store::View&, Responder&)>
Verdict DumpKeys(const Request& request, const store::View& view, Responder& responder) {
  if (!responder.Reserve(kMaxEncodedKeySize)) return Verdict::kPaused;
  store::Cursor& cursor = responder.dump_cursor();
  cursor =
      view.Scan(store::kFirstDatabase, cursor, kBucketsPerSlice, [&](const store::Entry& entry) {
        if (CanBeNamed(entry.key())) SendLine(entry, view, responder);
        return responder.Reserve(kMaxEncodedKeySize);
      });
  return cursor == 0 ? responder.Conclude(request, request.data) : Verdict::kPaused;
}

// Whether a list of classes takes in the one that has all the items. Nothing if it is malformed.
std::optional<bool> ListsOurClass(std::string_view list) {
  if (list == "all" || list == "hash") return true;
  bool listed = false;
  while (!list.empty()) {
    const std::string_view word = list.substr(0, list.find(','));
    list.remove_prefix(std::min(word.size() + 1, list.size()));
    if (word.empty()) continue;
    const std::optional<uint64_t> slab_class = ParseUnsigned(word);
    if (!slab_class || *slab_class == 0 || *slab_class >= kSlabClasses) return std::nullopt;
    listed = listed || *slab_class == kSlabClass;
  }
  return listed;
}

Verdict RefuseCrawler(const Request& request, const store::View& /*view*/, Responder& responder) {
  return RefuseUnsupported("lru_crawler", request, responder);
}

}  // namespace

Sequel ParseCacheDump(Arguments arguments, Request& request) {
  if (arguments.size() < 2) return Answer(request, "CLIENT_ERROR bad command line");
  const std::optional<uint64_t> slab_class = ParseUnsigned(arguments[0]);
  const std::optional<uint64_t> limit = ParseUnsigned(arguments[1]);
  if (!slab_class || !limit) return Answer(request, kBadFormat);
  if (*slab_class >= kSlabClasses) return Answer(request, "CLIENT_ERROR Illegal slab id");
  if (*slab_class != kSlabClass) return Answer(request, "END");
  request.amount = *limit == 0 ? kMaxSampledKeys : std::min(*limit, kMaxSampledKeys);
  request.read = SampleKeys;
  return Sequel::kNewWindow;
}

Sequel ParseCrawler(Arguments arguments, Request& request) {
  const bool metadata = arguments[0] == "metadump";
  if (!metadata && arguments[0] != "mgdump") {
    request.AnswerWith(RefuseCrawler, arguments[0]);
    return Sequel::kNothing;
  }
  const std::optional<bool> listed = ListsOurClass(arguments[1]);
  if (!listed) return Answer(request, "BADCLASS invalid class id");
  request.data = metadata ? "END" : "EN";
  if (!*listed) return Answer(request, request.data);
  request.read = metadata ? DumpKeys<SendMetadata> : DumpKeys<SendMetaGet>;
  return Sequel::kNewWindow;
}

}  // namespace lull::protocol::memcache
