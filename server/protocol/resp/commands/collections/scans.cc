#include "server/protocol/resp/commands/collections/scans.h"

#include <algorithm>
#include <string>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/protocol/resp/commands/common/glob.h"
#include "server/protocol/resp/commands/common/scan_options.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

Verdict ListPage(Call& call, Listing listing, const Collection& collection, store::Cursor start,
                 const ScanOptions& options) {
  Glob glob(options.pattern, kMaxMatchSteps);
  std::string scratch;
  const auto for_each_match = [&](auto visit) {
    const size_t count = std::min(options.count, kMaxScannedElements);
    return collection.Scan(start, count, [&](const Element& element) {
      if (glob.gave_up()) return;
      if (options.pattern == "*" || glob.Matches(element.member.View(scratch))) visit(element);
    });
  };
  size_t matches = 0;
  size_t size = 2 * Listing::kFrameSize;
  const store::Cursor next = for_each_match([&](const Element& element) {
    ++matches;
    size += listing.SizeOf(element);
  });
  if (glob.gave_up()) {
    return call.Error("ERR matching exceeds maximum allowed work (", Decimal(kMaxMatchSteps).view(),
                      " steps); use a simpler pattern or a lower COUNT");
  }
  glob = Glob(options.pattern);
  if (!call.Reserve(size)) return call.WithoutRoom();
  // Here a score is a string in both dialects.
  const Reply reply(call.client().output, Dialect::kResp2);
  reply.Array(2);
  reply.Bulk(Decimal(next).view());
  listing.Open(reply, matches);
  for_each_match([&](const Element& element) { listing.Add(reply, element); });
  return Verdict::kDone;
}

Verdict ScanCollection(Call& call, const store::View& view, store::Type type,
                       Listing::Parts parts) {
  const std::optional<store::Cursor> cursor = ParseCursor(call, call[2]);
  if (!cursor) return Verdict::kDone;
  return ReadCollection(call, view, type, [&, start = *cursor](const Collection& collection) {
    using Extra = ScanOptions::Extra;
    // Redis checks the options only if there is a key.
    const std::optional<ScanOptions> options =
        ScanOptions::Parse(call, collection.empty() ? Arguments() : call.arguments().subspan(3),
                           type == store::Type::kHash ? Extra::kNoValues : Extra::kNone);
    if (!options) return Verdict::kDone;
    if (options->pattern.size() > kMaxPatternSize) return call.PatternTooLong();
    return ListPage(call, options->no_values ? kMemberArray : Listing{parts}, collection, start,
                    *options);
  });
}

}  // namespace

Verdict HScan(Call& call, const store::View& view) {
  return ScanCollection(call, view, store::Type::kHash, Listing::Parts::kMemberAndValue);
}

Verdict SScan(Call& call, const store::View& view) {
  return ScanCollection(call, view, store::Type::kSet, Listing::Parts::kMember);
}

Verdict ZScan(Call& call, const store::View& view) {
  return ScanCollection(call, view, store::Type::kSortedSet, Listing::Parts::kMemberAndScore);
}

}  // namespace lull::protocol::resp
