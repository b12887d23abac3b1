#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lull {

// Who watches which prefixes, and who of them has been matched since the last ClearMatches(). For
// one thread at a time.
//
// It is a radix tree, so matching a key costs at most a step for each of its bytes, however many
// prefixes there are. A prefix's members are visited only the first time that it matches.
class PrefixTree {
 public:
  class Member {
    friend class PrefixTree;

    bool matched_ = false;
  };

  // About how much memory it has taken, and the most that one Add() can add to that.
  size_t bytes() const { return bytes_; }
  static size_t MostBytesFor(std::string_view prefix) {
    return 2 * kNodeBytes + kInterestBytes + prefix.size();
  }

  // A member may add a prefix many times, and then removes it as many.
  void Add(std::string_view prefix, Member& member);
  void Remove(std::string_view prefix, Member& member);

  // These match the members that watch a key, or any key under a prefix. False if there are none.
  bool MatchKey(std::string_view key);
  bool MatchPrefix(std::string_view prefix);
  void Match(Member& member);

  std::span<Member* const> matched() const { return matched_; }
  void Unmatch(Member& member);
  void ClearMatches();

 private:
  struct Interest {
    Member* member;
    size_t count;
  };

  // Apart from the root, each has a label, and either an interest or two children.
  struct Node {
    // The one whose label starts as `rest` does, or null. `rest` is not empty.
    std::unique_ptr<Node>* ChildFor(std::string_view rest);

    std::string label;
    std::string initials;  // of the children's labels
    std::vector<std::unique_ptr<Node>> children;
    std::vector<Interest> interests;
    uint64_t matched_in = 0;
  };

  // With the allocator's headers, and the spare room of vectors.
  static constexpr size_t kNodeBytes = sizeof(Node) + 80;
  static constexpr size_t kInterestBytes = 2 * sizeof(Interest);

  Node& AddChild(Node& parent, std::string_view label);
  void Split(std::unique_ptr<Node>& place, size_t length);
  void RemoveChild(Node& parent, char initial);
  void MergeIfNeedless(Node& node);
  bool Match(Node& node);

  Node root_;
  size_t bytes_ = 0;
  uint64_t round_ = 1;
  std::vector<Member*> matched_;
};

}  // namespace lull
