// Finding keys without naming them.

#include <array>
#include <random>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/glob.h"
#include "server/protocol/resp/limits.h"

namespace lull::protocol::resp {
namespace {

using store::Cursor;

constexpr Cursor kCursorMask = (Cursor{1} << store::View::kCursorBits) - 1;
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
  bool wants_strings = true;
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
    if (query.wants_strings && glob.Matches(entry.key())) {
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
  search.cursor = view.Scan(client.database, search.cursor, kSliceBuckets, visit);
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

// Redis takes what strtoul() does. Any number is a place to start from.
std::optional<Cursor> ParseCursor(std::string_view word) {
  if (word.empty()) return 0;
  const bool negative = word.starts_with('-');
  if (negative || word.starts_with('+')) word.remove_prefix(1);
  const std::optional<Cursor> number = ParseDecimal<Cursor>(word);
  if (!number) return std::nullopt;
  return (negative ? -*number : *number) & kCursorMask;
}

Verdict Scan(Call& call, const store::View& view) {
  const std::optional<Cursor> start = ParseCursor(call[1]);
  if (!start) return call.Error("ERR invalid cursor");
  Query query{.start = *start, .count = 10, .paged = true};
  for (size_t i = 2; i < call.size(); i += 2) {
    if (i + 1 == call.size()) return call.SyntaxError();
    if (Is(call[i], "match")) {
      query.pattern = call[i + 1];
    } else if (Is(call[i], "type")) {
      query.wants_strings = Is(call[i + 1], "string");
    } else if (Is(call[i], "count")) {
      const std::optional<int64_t> count = ParseInteger(call[i + 1]);
      if (!count) return call.NotAnInteger();
      if (*count < 1) return call.SyntaxError();
      query.count = *count;
    } else {
      return call.SyntaxError();
    }
  }
  return Run(call, query, view);
}

// Choosing among several neighbours evens out the gaps between their hashes.
Verdict RandomKey(Call& call, const store::View& view) {
  constexpr size_t kCandidates = 16;
  thread_local std::mt19937_64 random{std::random_device()()};
  std::string_view chosen;
  size_t seen = 0;
  const auto consider = [&](const store::Entry& entry) {
    if (random() % ++seen == 0) chosen = entry.key();
    return seen < kCandidates;
  };
  view.Scan(call.client().database, random() & kCursorMask, SIZE_MAX, consider);
  if (seen < kCandidates) view.Scan(call.client().database, 0, SIZE_MAX, consider);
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
