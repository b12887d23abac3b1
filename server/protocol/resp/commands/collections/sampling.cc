#include "server/protocol/resp/commands/collections/sampling.h"

#include <algorithm>
#include <span>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/arguments.h"
#include "server/protocol/resp/commands/collections/gathered.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/protocol/resp/commands/common/random.h"

namespace lull::protocol::resp {
namespace {

using Rank = uint32_t;

struct Draw {
  size_t count = 1;
  bool may_repeat = false;
  Listing listing = kOneMember;
};

void DrawAny(std::span<Rank> ranks, size_t size) {
  for (Rank& rank : ranks) rank = static_cast<Rank>(RandomBits() % size);
}

// In rising order. Every choice of so many ranks is as likely as any other.
void DrawDistinct(std::span<Rank> ranks, size_t size) {
  size_t drawn = 0;
  // To draw again for each repeat would take too many rounds.
  if (ranks.size() > size / 8) {
    for (Rank rank = 0; drawn < ranks.size(); ++rank) {
      if (RandomBits() % (size - rank) < ranks.size() - drawn) ranks[drawn++] = rank;
    }
  }
  while (drawn < ranks.size()) {
    DrawAny(ranks.subspan(drawn), size);
    std::ranges::sort(ranks);
    drawn = ranks.size() - std::ranges::unique(ranks).size();
  }
}

// Leaves in `ranks` those that it has replied with.
Verdict ListDrawn(Call& call, const Collection& collection, const Draw& draw,
                  BufferVector<Rank>& ranks) {
  const bool is_endless = draw.may_repeat && !collection.empty();
  const size_t count = is_endless ? draw.count : std::min(draw.count, collection.size());
  if (count > call.client().max_size / draw.listing.SizeOf({})) return call.ReplyTooLarge();
  if (!TryReserveScratch(ranks, count)) return call.ShortOfMemory();
  ranks.Extend(count);
  (draw.may_repeat ? DrawAny : DrawDistinct)(ranks.span(), collection.size());
  return ListEach(call, draw.listing, [&](auto visit) {
    for (const Rank rank : ranks.span()) visit(collection.At(rank));
  });
}

// `option` asks for pairs, in the form of `paired`. Nothing if it has replied with an error.
std::optional<Draw> ParseDraw(const Call& call, std::string_view option, Listing paired) {
  if (call.size() == 2) return Draw();
  const std::optional<int64_t> count = ParseSignedCount(call, call[2]);
  if (!count) return std::nullopt;
  if (call.size() == 3) return Draw{Magnitude(*count), *count < 0, kMemberArray};
  if (call.size() > 4 || !Is(call[3], option)) return Failed(call.SyntaxError());
  if (Magnitude(*count) > INT64_MAX / 2) return Failed(call.Error("ERR value is out of range"));
  return Draw{Magnitude(*count), *count < 0, paired};
}

Verdict Sample(Call& call, const store::View& view, store::Type type, std::string_view option = {},
               Listing paired = {}) {
  const std::optional<Draw> parsed = ParseDraw(call, option, paired);
  if (!parsed) return Verdict::kDone;
  const Draw draw = *parsed;
  return ReadCollection(call, view, type, [&](const Collection& collection) {
    BufferVector<Rank> ranks(call.client().host.account());
    return ListDrawn(call, collection, draw, ranks);
  });
}

}  // namespace

Verdict HRandField(Call& call, const store::View& view) {
  return Sample(call, view, store::Type::kHash, "withvalues",
                {Listing::Parts::kMemberAndValue, Listing::Frame::kPairs});
}

Verdict SRandMember(Call& call, const store::View& view) {
  return call.size() > 3 ? call.SyntaxError() : Sample(call, view, store::Type::kSet);
}

Verdict ZRandMember(Call& call, const store::View& view) {
  return Sample(call, view, store::Type::kSortedSet, "withscores", kScoredPairs);
}

Verdict SPop(Call& call, store::Writer& writer) {
  if (call.size() > 3) return call.SyntaxError();
  Draw draw;
  if (call.size() == 3) {
    const std::optional<size_t> count = ParseCount(call, call[2]);
    if (!count) return Verdict::kDone;
    draw = {.count = *count, .listing = kMemberSet};
  }
  return ShrinkCollection(call, writer, store::Type::kSet, [&](CollectionEdit& edit) {
    if (draw.count >= edit.collection().size()) {
      return PopEnd(call, draw.listing, edit, draw.count, /*from_back=*/false);
    }
    BufferVector<Rank> ranks(call.client().host.account());
    const Verdict verdict = ListDrawn(call, edit.collection(), draw, ranks);
    if (verdict != Verdict::kDone || call.failed()) return verdict;
    for (size_t i = ranks.size(); i-- > 0;) edit.Erase(ranks[i], 1);
    return verdict;
  });
}

}  // namespace lull::protocol::resp
