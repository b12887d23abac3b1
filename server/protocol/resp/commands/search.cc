// Finding keys without naming them.

#include <array>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/glob.h"
#include "server/protocol/resp/commands/common/random.h"
#include "server/protocol/resp/commands/common/scan_options.h"
#include "server/protocol/resp/commands/common/types.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

using store::Cursor;

constexpr store::Sight kAllTypes = store::Sight::kCollections;
// These keep a slice well under a millisecond, however few keys match and whatever the pattern.
constexpr size_t kSliceBuckets = 1024;
constexpr uint64_t kSliceSteps = 256 * 1024;
// Matches this short may overdraw the budget, so that small requests are always served.
constexpr size_t kFewMatchBytes = 1024;
// Room for what comes before the keys in a reply.
constexpr size_t kHeaderSize = 64;

struct Query {
  std::string_view pattern = "*";
  Cursor start = 0;
  int64_t count = INT64_MAX;  // of keys to examine
  std::optional<std::string_view> type{};
  bool paged = false;  // it may stop early, and tell where
};

enum class Shortfall : uint8_t { kNone, kOverLimit, kMemory };

Shortfall RunSlice(Search& search, const Query& query, const Client& client,
                   const store::View& view) {
  const size_t page_size = query.paged ? client.max_size / 4 : SIZE_MAX;
  const auto is_full = [&] {
    return search.examined >= query.count || search.matches.size() >= page_size;
  };
  Glob glob(query.pattern);
  Shortfall shortfall = Shortfall::kNone;
  const auto visit = [&](const store::Entry& entry) {
    ++search.examined;
    const bool has_type = !query.type || Is(*query.type, TypeName(entry.type()));
    if (has_type && glob.Matches(entry.key())) {
      const size_t size = entry.key().size() + Reply::kBulkOverhead;
      const size_t total = search.matches.size() + size;
      if (total + kHeaderSize > client.max_size) {
        shortfall = Shortfall::kOverLimit;
      } else if (total > kFewMatchBytes && !search.matches.TryReserve(size)) {
        shortfall = Shortfall::kMemory;
      } else {
        Reply(search.matches, client.dialect).Bulk(entry.key());
        ++search.matched;
      }
    }
    return shortfall == Shortfall::kNone && !is_full() && glob.steps() < kSliceSteps;
  };
  search.cursor = view.Scan(client.database, search.cursor, kSliceBuckets, visit, kAllTypes);
  search.finished = search.cursor == 0 || is_full();
  return shortfall;
}

Verdict ReplyWithMatches(Call& call, const Search& search, const Query& query) {
  if (!call.Reserve(kHeaderSize + search.matches.size())) return call.WithoutRoom();
  if (query.paged) {
    call.reply().Array(2);
    call.reply().Bulk(Decimal(search.cursor).view());
  }
  call.reply().Array(search.matched);
  call.client().output.Append(search.matches.view());
  return Verdict::kDone;
}

// Pausing between slices ends the read section and gives other connections their turn.
Verdict Continue(Call& call, Search& search, const Query& query, const store::View& view) {
  while (!search.finished) {
    const Shortfall shortfall = RunSlice(search, query, call.client(), view);
    if (shortfall == Shortfall::kOverLimit) return call.ReplyTooLarge();
    if (shortfall == Shortfall::kMemory) return call.ShortOfMemory();
    if (!search.finished && call.may_pause()) return Verdict::kPaused;
    if (call.FailIfOverdue()) return Verdict::kDone;
  }
  return ReplyWithMatches(call, search, query);
}

Verdict Run(Call& call, const Query& query, const store::View& view) {
  if (query.pattern.size() > kMaxPatternSize) return call.PatternTooLong();
  std::optional<Search>& search = call.client().search;
  if (!search) search.emplace(call.client().host.account()).cursor = query.start;
  const Verdict verdict = Continue(call, *search, query, view);
  if (verdict == Verdict::kDone) search.reset();
  return verdict;
}

Verdict Keys(Call& call, const store::View& view) { return Run(call, {.pattern = call[1]}, view); }

Verdict Scan(Call& call, const store::View& view) {
  const std::optional<Cursor> start = ParseCursor(call, call[1]);
  if (!start) return Verdict::kDone;
  const std::optional<ScanOptions> options =
      ScanOptions::Parse(call, call.arguments().subspan(2), ScanOptions::Extra::kType);
  if (!options) return Verdict::kDone;
  return Run(call, {options->pattern, *start, options->count, options->type, /*paged=*/true}, view);
}

// Choosing among several neighbours evens out the gaps between their hashes.
Verdict RandomKey(Call& call, const store::View& view) {
  constexpr size_t kCandidates = 16;
  std::string_view chosen;
  size_t seen = 0;
  const auto consider = [&](const store::Entry& entry) {
    if (RandomBits() % ++seen == 0) chosen = entry.key();
    return seen < kCandidates;
  };
  view.Scan(call.client().database, RandomBits() & kCursorMask, SIZE_MAX, consider, kAllTypes);
  if (seen < kCandidates) view.Scan(call.client().database, 0, SIZE_MAX, consider, kAllTypes);
  return seen > 0 ? call.Bulk(chosen) : call.Null();
}

constexpr auto kSearchCommands = std::to_array<Command>({
    {"keys", 2, kNoKeys, kReads, Keys, "Lists the keys that match a pattern"},
    {"scan", -2, kNoKeys, kReads, Scan, "Lists keys a page at a time"},
    {"randomkey", 1, kNoKeys, kReads, RandomKey, "Names some key"},
});

}  // namespace

Family SearchCommands() { return {"generic", kSearchCommands}; }

}  // namespace lull::protocol::resp
