#include "server/changes/prefix_tree.h"

#include <algorithm>
#include <utility>

namespace lull {

std::unique_ptr<PrefixTree::Node>* PrefixTree::Node::ChildFor(std::string_view rest) {
  const size_t index = initials.find(rest.front());
  return index == std::string::npos ? nullptr : &children[index];
}

void PrefixTree::Add(std::string_view prefix, Member& member) {
  Node* node = &root_;
  for (; !prefix.empty(); prefix.remove_prefix(node->label.size())) {
    std::unique_ptr<Node>* const child = node->ChildFor(prefix);
    if (child == nullptr) {
      node = &AddChild(*node, prefix);
      continue;
    }
    const std::string& label = (*child)->label;
    const size_t common = std::ranges::mismatch(label, prefix).in1 - label.begin();
    if (common < label.size()) Split(*child, common);
    node = child->get();
  }
  node->matched_in = 0;
  const auto interest = std::ranges::find(node->interests, &member, &Interest::member);
  if (interest != node->interests.end()) {
    ++interest->count;
  } else {
    node->interests.push_back({&member, 1});
    bytes_ += kInterestBytes;
  }
}

void PrefixTree::Remove(std::string_view prefix, Member& member) {
  Node* parent = nullptr;
  Node* node = &root_;
  for (; !prefix.empty(); prefix.remove_prefix(node->label.size())) {
    parent = std::exchange(node, node->ChildFor(prefix)->get());
  }
  const auto interest = std::ranges::find(node->interests, &member, &Interest::member);
  if (--interest->count > 0) return;
  node->interests.erase(interest);
  node->interests.shrink_to_fit();
  bytes_ -= kInterestBytes;

  if (parent != nullptr && node->interests.empty() && node->children.empty()) {
    RemoveChild(*parent, node->label.front());
    node = parent;
  }
  MergeIfNeedless(*node);
}

bool PrefixTree::MatchKey(std::string_view key) {
  bool watched = Match(root_);
  for (Node* node = &root_; !key.empty(); key.remove_prefix(node->label.size())) {
    const std::unique_ptr<Node>* const child = node->ChildFor(key);
    if (child == nullptr || !key.starts_with((*child)->label)) break;
    node = child->get();
    watched |= Match(*node);
  }
  return watched;
}

bool PrefixTree::MatchPrefix(std::string_view prefix) {
  bool watched = MatchKey(prefix);
  Node* top = &root_;
  while (!prefix.empty()) {
    const std::unique_ptr<Node>* const child = top->ChildFor(prefix);
    if (child == nullptr) return watched;
    top = child->get();
    const size_t length = std::min(prefix.size(), top->label.size());
    if (!top->label.starts_with(prefix.substr(0, length))) return watched;
    prefix.remove_prefix(length);
  }
  for (std::vector<Node*> left = {top}; !left.empty();) {
    Node& node = *left.back();
    left.pop_back();
    watched |= Match(node);
    for (const std::unique_ptr<Node>& child : node.children) left.push_back(child.get());
  }
  return watched;
}

void PrefixTree::Match(Member& member) {
  if (!std::exchange(member.matched_, true)) matched_.push_back(&member);
}

void PrefixTree::Unmatch(Member& member) {
  if (std::exchange(member.matched_, false)) std::erase(matched_, &member);
}

void PrefixTree::ClearMatches() {
  for (Member* member : matched_) member->matched_ = false;
  matched_.clear();
  ++round_;
}

PrefixTree::Node& PrefixTree::AddChild(Node& parent, std::string_view label) {
  parent.initials.push_back(label.front());
  Node& child = *parent.children.emplace_back(std::make_unique<Node>());
  child.label = label;
  bytes_ += kNodeBytes + label.size();
  return child;
}

// Puts a node with the first `length` bytes of the label above the one in `place`.
void PrefixTree::Split(std::unique_ptr<Node>& place, size_t length) {
  std::unique_ptr<Node> lower = std::exchange(place, std::make_unique<Node>());
  place->label = lower->label.substr(0, length);
  lower->label.erase(0, length).shrink_to_fit();
  place->initials.push_back(lower->label.front());
  place->children.push_back(std::move(lower));
  bytes_ += kNodeBytes;
}

void PrefixTree::RemoveChild(Node& parent, char initial) {
  const size_t index = parent.initials.find(initial);
  bytes_ -= kNodeBytes + parent.children[index]->label.size();
  parent.initials.erase(index, 1).shrink_to_fit();
  parent.children.erase(parent.children.begin() + static_cast<ptrdiff_t>(index));
  parent.children.shrink_to_fit();
}

void PrefixTree::MergeIfNeedless(Node& node) {
  if (&node == &root_ || !node.interests.empty() || node.children.size() != 1) return;
  const std::unique_ptr<Node> child = std::move(node.children.front());
  child->label.insert(0, node.label).shrink_to_fit();
  node = std::move(*child);
  bytes_ -= kNodeBytes;
}

bool PrefixTree::Match(Node& node) {
  if (node.interests.empty()) return false;
  if (std::exchange(node.matched_in, round_) == round_) return true;
  for (const Interest& interest : node.interests) Match(*interest.member);
  return true;
}

}  // namespace lull
