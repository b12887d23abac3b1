#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "server/store/collections/node.h"
#include "server/store/collections/text.h"

// How elements are encoded, end to end, in a small collection's item and in a tree's leaves.
//
//   element:  rank key (0, 4 or 8) | member | value, if the layout has one
//   text:     size (1, or 2 from 128 on) | bytes
//        or:  kChained | size (4) | first node (4)

namespace lull::store {

// A number whose order is that of the scores. Both zeros are the same.
inline uint64_t RankKeyOf(double score) {
  const auto bits = std::bit_cast<uint64_t>(score == 0 ? 0.0 : score);
  return bits >> 63 != 0 ? ~bits : bits | uint64_t{1} << 63;
}

struct Element {
  size_t text_size() const { return member.size() + value.size(); }
  // In a sorted set.
  double score() const {
    return std::bit_cast<double>(rank_key >> 63 != 0 ? rank_key << 1 >> 1 : ~rank_key);
  }

  uint64_t rank_key = 0;
  Text member;  // or a hash's field
  Text value;   // in a hash
};

// Where a search ended: at the element, or where it would go.
struct Position {
  size_t rank = 0;
  std::optional<Element> found;
};

// Some encoded elements.
class Run {
 public:
  static constexpr uint8_t kChained = 0xff;
  static constexpr size_t kChainedSize = 9;
  static constexpr size_t kMaxCount = Node::kRoom;

  static size_t EncodedSize(size_t text_size) { return (text_size < 0x80 ? 1 : 2) + text_size; }
  // For a text of under 32,000 bytes, or a chained one. They return the end.
  static char* Encode(const Text& text, char* out);
  static char* Encode(Layout layout, const Element& element, char* out);

  Run(std::string_view bytes, size_t count, Layout layout, Nodes nodes = {})
      : bytes_(bytes), count_(count), layout_(layout), nodes_(nodes) {}
  Run(const Node& leaf, Nodes nodes)
      : Run({leaf.elements.data(), leaf.used}, leaf.count, leaf.layout, nodes) {}

  size_t count() const { return count_; }

  // Decodes the element at `offset`, and moves that to the next.
  [[gnu::always_inline]] Element Take(size_t& offset) const {
    Element element;
    if (layout_.rank_key_size == sizeof(uint32_t)) element.rank_key = TakeNumber<uint32_t>(offset);
    if (layout_.rank_key_size == sizeof(uint64_t)) element.rank_key = TakeNumber<uint64_t>(offset);
    element.member = TakeText(offset);
    if (layout_.has_value) element.value = TakeText(offset);
    return element;
  }

  // The offset that lies `count` elements after another.
  size_t Skip(size_t count, size_t offset = 0) const {
    for (; count > 0; --count) Take(offset);
    return offset;
  }

  // Looks at every member.
  Position Find(std::string_view member) const;
  // For a run that is in order of rank key, and then of member.
  Position Search(uint64_t rank_key, std::string_view member) const;

  // Calls `visit(const Element&)` from a rank on, towards the end or the start, while it returns
  // true. Returns false if it did not.
  template <class Visit>
  bool Walk(size_t rank, bool backwards, Visit& visit) const {
    if (!backwards) {
      for (size_t offset = Skip(rank); offset < bytes_.size();) {
        if (!visit(Take(offset))) return false;
      }
      return true;
    }
    std::array<uint16_t, kMaxCount> offsets;
    offsets[0] = 0;
    for (size_t i = 0; i < rank; ++i) offsets[i + 1] = static_cast<uint16_t>(Skip(1, offsets[i]));
    for (size_t i = rank + 1; i-- > 0;) {
      if (size_t offset = offsets[i]; !visit(Take(offset))) return false;
    }
    return true;
  }

  // Calls `visit(NodeId chain, size_t offset of that id)` for each chained text between offsets.
  template <class Visit>
  void ForEachChain(size_t offset, size_t end, Visit visit) const {
    while (offset < end) {
      offset += layout_.rank_key_size;
      for (int texts = layout_.has_value ? 2 : 1; texts > 0; --texts) {
        const NodeId chain = TakeText(offset).chain();
        if (chain != kNoNode) visit(chain, offset - sizeof(NodeId));
      }
    }
  }

 private:
  template <class Number>
  Number TakeNumber(size_t& offset) const {
    Number number = 0;
    std::memcpy(&number, bytes_.data() + offset, sizeof number);
    offset += sizeof number;
    return number;
  }

  [[gnu::always_inline]] Text TakeText(size_t& offset) const {
    size_t size = TakeNumber<uint8_t>(offset);
    if (size >= 0x80) [[unlikely]] {
      if (size == kChained) {
        const auto chained_size = TakeNumber<uint32_t>(offset);
        return {nodes_, TakeNumber<NodeId>(offset), chained_size};
      }
      size = (size - 0x80) << 8 | TakeNumber<uint8_t>(offset);
    }
    offset += size;
    return Text({bytes_.data() + offset - size, size});
  }

  std::string_view bytes_;
  size_t count_;
  Layout layout_;
  Nodes nodes_;
};

// Calls `visit(NodeId)` for each node that this one leads to. For the writer.
template <class Visit>
void ForEachLinked(const Node& node, Visit visit) {
  if (node.kind == Node::Kind::kLeaf) {
    Run(node, {}).ForEachChain(0, node.used, [&](NodeId chain, size_t) { visit(chain); });
  } else if (node.kind == Node::Kind::kBranch) {
    for (size_t i = 0; i < node.count; ++i) visit(node.branch.children[i]);
  } else if (node.link.next != kNoNode) {
    visit(node.link.next);
  }
}

}  // namespace lull::store
