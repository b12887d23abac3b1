#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "server/store/collections/node.h"

namespace lull::store {

// The bytes of a member or a value, where they lie: in one piece, or in a chain of nodes.
class Text {
 public:
  Text() = default;
  explicit Text(std::string_view bytes)
      : bytes_(bytes.data()), size_(static_cast<uint32_t>(bytes.size())) {}
  Text(Nodes nodes, NodeId chain, uint32_t size) : nodes_(nodes), size_(size), chain_(chain) {}

  size_t size() const { return size_; }
  // kNoNode if it is in one piece.
  NodeId chain() const { return chain_; }
  // For one that is.
  std::string_view whole() const { return {bytes_, size_}; }

  // Calls `visit(std::string_view)` for each piece in turn, while that returns true.
  template <class Visit>
  void ForEachPiece(Visit visit) const {
    if (chain_ == kNoNode) return static_cast<void>(visit(whole()));
    for (NodeId id = chain_; id != kNoNode;) {
      const Node& node = nodes_.Fetch(id);
      if (!visit(std::string_view(node.link.bytes.data(), node.used))) return;
      id = LoadLink(node.link.next);
    }
  }

  // Returns the end of the copy.
  char* CopyTo(char* out) const {
    ForEachPiece([&out](std::string_view piece) {
      out = CopyBytes(piece, out);
      return true;
    });
    return out;
  }

  // The bytes in one piece. They are gathered in `scratch` only if they must be.
  std::string_view View(std::string& scratch) const {
    return chain_ == kNoNode ? whole() : Copy(scratch);
  }
  std::string_view Copy(std::string& copy) const {
    copy.resize(size_);
    CopyTo(copy.data());
    return copy;
  }

  // As std::string_view's.
  int Compare(std::string_view other) const {
    return chain_ == kNoNode ? whole().compare(other) : CompareChain(other);
  }
  bool operator==(std::string_view other) const {
    return size_ == other.size() && Compare(other) == 0;
  }

 private:
  int CompareChain(std::string_view other) const;

  const char* bytes_ = "";
  Nodes nodes_;
  uint32_t size_ = 0;
  NodeId chain_ = kNoNode;
};

}  // namespace lull::store
