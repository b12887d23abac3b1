#include "server/protocol/resp/commands/collections/listing.h"

#include <algorithm>

namespace lull::protocol::resp {
namespace {

// To reserve this much in vain costs less than to measure.
constexpr size_t kUnmeasuredSize = 4096;

void AddOrNull(const Reply& reply, Listing listing, const std::optional<store::Element>& element) {
  element ? listing.Add(reply, *element) : reply.Null();
}

}  // namespace

size_t Listing::SizeOf(const store::Element& element) const {
  constexpr size_t kPairHeaderSize = 4;
  return (frame == Frame::kPairs ? kPairHeaderSize : 0) +
         (has_member() ? Reply::BulkSize(element.member.size()) : 0) +
         (has_value() ? Reply::BulkSize(element.value.size()) : 0) +
         (has_score() ? Reply::BulkSize(ScoreText::kMaxSize) : 0);
}

void Listing::Open(const Reply& reply, size_t count) const {
  switch (frame) {
    case Frame::kNone:
      if (count == 0) reply.Null();
      return;
    case Frame::kArray:
      return reply.Array(is_paired() ? 2 * count : count);
    case Frame::kSet:
      return reply.Set(count);
    case Frame::kMap:
      return reply.Map(count);
    case Frame::kPairs:
      return reply.Array(reply.is_resp3() ? count : 2 * count);
  }
}

Verdict ListRanks(Call& call, Listing listing, const store::Collection& collection, Extent ranks,
                  bool backwards) {
  const size_t first = backwards ? ranks.start + ranks.size - 1 : ranks.start;
  size_t size = collection.max_text_bytes() + ranks.size * Listing::kMaxOverhead;
  if (size > kUnmeasuredSize) {
    size = 0;
    size_t left = ranks.size;
    collection.Walk(ranks.start, false, [&](const store::Element& element) {
      if (left-- == 0) return false;
      size += listing.SizeOf(element);
      return size <= call.client().max_size;
    });
  }
  if (!call.Reserve(Listing::kFrameSize + size)) return call.WithoutRoom();
  const Reply reply = call.reply();
  listing.Open(reply, ranks.size);
  collection.ForEach(first, ranks.size, backwards,
                     [&](const store::Element& element) { listing.Add(reply, element); });
  return Verdict::kDone;
}

Verdict PopEnd(Call& call, Listing listing, store::CollectionEdit& edit, size_t count,
               bool from_back) {
  const size_t size = edit.collection().size();
  count = std::min(count, size);
  const Extent ranks{from_back ? size - count : 0, count};
  const Verdict verdict = ListRanks(call, listing, edit.collection(), ranks, from_back);
  if (verdict == Verdict::kDone && !call.failed()) edit.Erase(ranks.start, ranks.size);
  return verdict;
}

Verdict ListNamed(Call& call, Listing::Parts part, const store::Collection& collection) {
  const std::optional<store::Element> element = collection.Find(call[2]);
  if (element && !call.Reserve(element->value.size() + Listing::kMaxOverhead)) {
    return call.WithoutRoom();
  }
  AddOrNull(call.reply(), {part}, element);
  return Verdict::kDone;
}

Verdict ListEachNamed(Call& call, Listing::Parts part, const store::Collection& collection) {
  const Listing listing{part};
  const Arguments members = call.arguments().subspan(2);
  // A member may be named any number of times.
  size_t size = members.size() * (collection.max_text_bytes() + Listing::kMaxOverhead);
  if (size > kUnmeasuredSize) {
    size = 0;
    for (const std::string_view member : members) {
      size += listing.SizeOf(collection.Find(member).value_or(store::Element()));
    }
  }
  if (!call.Reserve(Listing::kFrameSize + size)) return call.WithoutRoom();
  const Reply reply = call.reply();
  reply.Array(members.size());
  for (const std::string_view member : members) AddOrNull(reply, listing, collection.Find(member));
  return Verdict::kDone;
}

}  // namespace lull::protocol::resp
