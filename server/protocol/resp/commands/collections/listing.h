#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/common/value_parts.h"
#include "server/protocol/resp/wire/floats.h"
#include "server/store/collection_edit.h"
#include "server/store/collections/collection.h"

namespace lull::protocol::resp {

// The form in which a reply gives elements.
struct Listing {
  enum class Parts : uint8_t { kMember, kValue, kScore, kMemberAndValue, kMemberAndScore };
  enum class Frame : uint8_t {
    kNone,  // for one element, or null for none
    kArray,
    kSet,
    kMap,
    kPairs,  // an array, in which RESP3 gives each element an array of its own
  };

  // The most that a frame adds.
  static constexpr size_t kFrameSize = 32;
  // The most that an element adds to its texts.
  static constexpr size_t kMaxOverhead = 2 * Reply::kBulkOverhead + ScoreText::kMaxSize;

  bool has_member() const { return parts != Parts::kValue && parts != Parts::kScore; }
  bool has_value() const { return parts == Parts::kValue || parts == Parts::kMemberAndValue; }
  bool has_score() const { return parts == Parts::kScore || parts == Parts::kMemberAndScore; }
  bool is_paired() const { return has_member() && parts != Parts::kMember; }

  // No less than Add() writes, and not much more.
  size_t SizeOf(const store::Element& element) const;
  void Open(const Reply& reply, size_t count) const;
  void Add(const Reply& reply, const store::Element& element) const {
    if (frame == Frame::kPairs && reply.is_resp3()) reply.Array(2);
    if (has_member()) reply.Bulk(element.member);
    if (has_value()) reply.Bulk(element.value);
    if (has_score()) reply.Double(ScoreText(element.score()).view());
  }

  Parts parts = Parts::kMember;
  Frame frame = Frame::kArray;
};

inline constexpr Listing kOneMember{Listing::Parts::kMember, Listing::Frame::kNone};
inline constexpr Listing kMemberArray{Listing::Parts::kMember, Listing::Frame::kArray};
inline constexpr Listing kMemberSet{Listing::Parts::kMember, Listing::Frame::kSet};
inline constexpr Listing kScoredPairs{Listing::Parts::kMemberAndScore, Listing::Frame::kPairs};

// Each of these gives the whole reply, or else returns the call's WithoutRoom().

// `for_each(visit)` calls `visit(const Element&)` for the same elements each time.
template <class ForEach>
Verdict ListEach(Call& call, Listing listing, ForEach for_each) {
  size_t count = 0;
  size_t size = Listing::kFrameSize;
  for_each([&](const store::Element& element) {
    ++count;
    size += listing.SizeOf(element);
  });
  if (!call.Reserve(size)) return call.WithoutRoom();
  const Reply reply = call.reply();
  listing.Open(reply, count);
  for_each([&](const store::Element& element) { listing.Add(reply, element); });
  return Verdict::kDone;
}

Verdict ListRanks(Call& call, Listing listing, const store::Collection& collection, Extent ranks,
                  bool backwards = false);

inline Verdict ListAll(Call& call, Listing listing, const store::Collection& collection) {
  return ListRanks(call, listing, collection, {0, collection.size()});
}

// Lists up to `count` elements from one end, and erases them.
Verdict PopEnd(Call& call, Listing listing, store::CollectionEdit& edit, size_t count,
               bool from_back);

// One part of the element that the third word names, or null.
Verdict ListNamed(Call& call, Listing::Parts part, const store::Collection& collection);
// An array of the same, for all words from there on.
Verdict ListEachNamed(Call& call, Listing::Parts part, const store::Collection& collection);

}  // namespace lull::protocol::resp
