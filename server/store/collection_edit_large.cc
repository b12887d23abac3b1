// The part of a CollectionEdit that works on trees.

#include <algorithm>
#include <array>
#include <utility>

#include "server/store/collection_edit.h"

namespace lull::store {
namespace {

// The same element, with its texts in one piece each.
Element Gathered(const Element& element, std::array<std::string, 2>& scratch) {
  return {element.rank_key, Text(element.member.View(scratch[0])),
          Text(element.value.View(scratch[1]))};
}

Layout TreeLayout(Type type, size_t tree) {
  if (type == Type::kList) return {};
  if (type == Type::kSortedSet && tree == 0) return {sizeof(uint64_t), false};
  return {sizeof(uint32_t), type != Type::kSet};
}

}  // namespace

void CollectionEdit::BecomeLarge() {
  const Collection small = std::exchange(now_, Collection(now_.type()));
  now_.summary_ = {writer_.contents_.nodes().nodes(), writer_.store_.published_.hasher};
  large_ = true;
  writer_.contents_.set_nodes_may_move(false);
  if (!Reserve(1)) return;
  head_.record = writer_.contents_.forest().MakeRecord();
  made_record_ = true;
  stored_nodes_ = 1;
  AddAll(small);
}

void CollectionEdit::AddAll(const Collection& source) {
  std::array<std::string, 2> scratch;
  source.Walk(0, false, [&](const Element& stored) {
    const Element element = Gathered(stored, scratch);
    if (now_.type() == Type::kList) {
      Insert(now_.size(), element.member.whole());
    } else {
      Put(element);
    }
    return ok();
  });
}

void CollectionEdit::PutLarge(const Position& position, const Element& element) {
  const std::string_view member = element.member.whole();
  now_.summary_.text_bytes += element.text_size();
  if (position.found) now_.summary_.text_bytes -= position.found->text_size();
  Element by_member{now_.HashOf(member), element.member, element.value};
  if (now_.type() == Type::kSortedSet) {
    if (position.found) EraseInTree(0, now_.Search(position.found->rank_key, member).rank, 1);
    PutInTree(0, now_.Search(element.rank_key, member).rank, element, false);
    by_member.value = Text({reinterpret_cast<const char*>(&element.rank_key), sizeof(uint64_t)});
  }
  PutInTree(now_.member_tree(), position.rank, by_member, position.found.has_value());
}

void CollectionEdit::RemoveLarge(const Position& position, std::string_view member) {
  now_.summary_.text_bytes -= position.found->text_size();
  if (now_.type() == Type::kSortedSet) {
    EraseInTree(0, now_.Search(position.found->rank_key, member).rank, 1);
  }
  EraseInTree(now_.member_tree(), position.rank, 1);
}

void CollectionEdit::PutInTree(size_t tree, size_t rank, const Element& element, bool replaces) {
  NodeId& root = now_.roots_[tree];
  if (!ok() || !MayGrowBy(0) ||
      !Reserve(trees_.MostNodesFor(root, element.member.size(), element.value.size()))) {
    return;
  }
  const Layout layout = TreeLayout(now_.type(), tree);
  root = replaces ? trees_.Replace(root, rank, layout, element)
                  : trees_.Insert(root, rank, layout, element);
  if (tree == 0 && !replaces) ++now_.summary_.size;
  changed_ = true;
}

void CollectionEdit::EraseInTree(size_t tree, size_t rank, size_t count) {
  NodeId& root = now_.roots_[tree];
  while (count > 0 && ok() && Reserve(trees_.MostNodesFor(root, 0, 0))) {
    const size_t before = count;
    root = trees_.Erase(root, rank, count);
    if (tree == 0) now_.summary_.size -= before - count;
    changed_ = true;
  }
}

// Beyond what it has grown so far.
bool CollectionEdit::MayGrowBy(size_t nodes) {
  const ptrdiff_t growth = trees_.growth() + static_cast<ptrdiff_t>(nodes);
  if (growth <= 0 || !ok()) return ok();
  const size_t whole = NodePool::BytesOf(stored_nodes_ + growth);
  const Ceiling ceiling = nodes == 0 && is_slight() ? Ceiling::kEdits : Ceiling::kNewData;
  const bool evictable = writer_.MayEvict({.expires_at = expires_at_});
  // One that is restored may pack worse than it did, since its members hash differently.
  const size_t limit = writer_.store_.options().max_collection_size();
  if (whole > limit + (may_evict_ ? 0 : limit / 16)) {
    Fail(Outcome::kTooLarge);
  } else if (may_evict_ &&
             !writer_.Admits(evictable ? whole : NodePool::BytesOf(growth), ceiling)) {
    Fail(Outcome::kNoRoom);
  }
  return ok();
}

bool CollectionEdit::Reserve(size_t nodes) {
  if (writer_.contents_.nodes().free_count() >= nodes) return true;
  const size_t growth = NodePool::BytesOf(std::max<ptrdiff_t>(trees_.growth(), 0) + nodes);
  if (!writer_.FindNodes(nodes, may_evict_, {.growth = growth, .pinned = pinned_})) {
    Fail(Outcome::kNoRoom);
  }
  return ok();
}

// At half the limits, so that one that stays near them does not change its form at every write.
void CollectionEdit::BecomeSmallIfSparse() {
  constexpr size_t kMostOverhead = sizeof(uint64_t) + 4;
  if (now_.size() > Collection::kMaxSmallSize / 2 ||
      now_.max_text_bytes() + now_.size() * kMostOverhead > Collection::kMaxSmallBytes / 2) {
    return;
  }
  const Layout layout = Collection::SmallLayout(now_.type());
  const size_t size = now_.size();
  std::array<char, Collection::kMaxSmallBytes> bytes;
  std::array<std::string, 2> scratch;
  char* end = bytes.data();
  now_.ForEach(
      [&](const Element& each) { end = Run::Encode(layout, Gathered(each, scratch), end); });
  Clear();
  small_.append(bytes.data(), end);
  NoteSmall(size);
}

void CollectionEdit::PublishIfCopiesAreMany() {
  if (!large_ || !may_go_in_parts_ || now_.empty() ||
      trees_.made_count() * Node::kSize < writer_.memory_.limit() / 128) {
    return;
  }
  if (!group_) group_.emplace(writer_);
  if (!Publish().done()) return Fail(Outcome::kNoRoom);
  stored_nodes_ += trees_.growth();
  trees_.RetireReplaced();
}

}  // namespace lull::store
