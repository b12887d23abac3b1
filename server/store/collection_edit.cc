#include "server/store/collection_edit.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

namespace lull::store {
namespace {

size_t TextSizeOf(const Element& element) { return element.member.size() + element.value.size(); }

size_t SmallSizeOf(Layout layout, const Element& element) {
  return layout.rank_key_size + Run::EncodedSize(element.member.size()) +
         (layout.has_value ? Run::EncodedSize(element.value.size()) : 0);
}

// The same, with its texts in one piece each.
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

// Leaves in the order of hashes are about 70% full.
size_t CollectionEdit::BytesFor(Type type, Incoming incoming) {
  const bool is_chained = incoming.bytes > incoming.elements * (Node::kRoom / 2);
  const auto tree = [&](size_t overhead, size_t percent_full) {
    const size_t bytes =
        (incoming.bytes + incoming.elements * overhead) * Node::kSize / Node::kRoom;
    return is_chained ? bytes : bytes * 100 / percent_full;
  };
  if (type == Type::kList) return tree(1, 100);
  return type == Type::kSortedSet ? tree(9, 100) + tree(14, 70) : tree(5, 70);
}

CollectionEdit::CollectionEdit(Writer& writer, const Key& key, Type type, Incoming incoming,
                               Start start)
    : writer_(writer),
      key_(key.Seeing(Sight::kCollections)),
      trees_(writer.tree_edit_),
      small_(writer.small_collection_),
      now_(type),
      pinned_{key.hash},
      changed_(start == Start::kFromEmpty),
      may_go_in_parts_(start == Start::kToShrink),
      lengthening_(start != Start::kFromEmpty ? 0 : SIZE_MAX) {
  writer_.editing_ = true;
  Clear();
  const Item* const item = start != Start::kFromEmpty ? writer_.FindLive(key_) : nullptr;
  const std::optional<Entry> stored = Entry::Of(item, writer_.now(), key_.sight);
  if (stored && stored->type() != type) {
    outcome_ = Outcome::kWrongType;
    return;
  }
  if (stored) {
    expires_at_ = stored->expires_at();
    now_ = Collection(*stored);
    large_ = item->heads_tree();
  }
  if (large_) {
    head_.record = Head::Of(*item).record;
    stored_nodes_ = now_.summary_.node_count;
    writer_.contents_.set_nodes_may_move(false);
  } else if (stored) {
    small_ = item->value();
    NoteSmall(now_.size());
  }
  used_ = stored.has_value();
  if (incoming.bytes + incoming.elements > Collection::kMaxSmallBytes) Expect(incoming);
}

CollectionEdit::~CollectionEdit() {
  Conclude(false);
  // No upkeep runs during a restart, and the items that follow need the room.
  if (!may_evict_) writer_.contents_.nodes().ReleaseEmptyPages();
  if (used_) std::ignore = writer_.view().Find(key_);
}

bool CollectionEdit::PutField(std::string_view field, std::string_view value) {
  return Put({.member = Text(field), .value = Text(value)});
}

bool CollectionEdit::AddMember(std::string_view member) {
  return Put({.member = Text(member), .value = {}});
}

bool CollectionEdit::PutScore(std::string_view member, double score) {
  return Put({RankKeyOf(score), Text(member), {}});
}

bool CollectionEdit::Remove(std::string_view member) {
  const Position position = now_.Locate(member);
  if (!position.found) return false;
  large_ ? RemoveLarge(position, member) : SpliceSmall(position.rank, 1, nullptr);
  PublishIfCopiesAreMany();
  return ok();
}

void CollectionEdit::Insert(size_t rank, std::string_view member) {
  const Element element{.member = Text(member), .value = {}};
  if (!Accepts(element)) return;
  lengthening_ = SIZE_MAX;
  if (!large_ && FitsSmall(element, std::nullopt)) return SpliceSmall(rank, 0, &element);
  if (!large_) BecomeLarge();
  now_.summary_.text_bytes += member.size();
  PutInTree(0, rank, element, false);
}

void CollectionEdit::Erase(size_t rank, size_t count) {
  if (!ok() || count == 0) return;
  changed_ = true;
  if (count == now_.size()) return Clear();
  if (!large_) return SpliceSmall(rank, count, nullptr);
  if (now_.type() == Type::kSortedSet) {
    for (std::string member; count > 0 && ok(); --count) Remove(now_.At(rank).member.Copy(member));
    return;
  }
  size_t text_bytes = 0;
  now_.ForEach(rank, count, false, [&](const Element& gone) { text_bytes += TextSizeOf(gone); });
  now_.summary_.text_bytes -= text_bytes;
  EraseInTree(0, rank, count);
  PublishIfCopiesAreMany();
}

void CollectionEdit::CopyFrom(const Key& source) {
  pinned_[1] = source.hash;
  const std::optional<Entry> entry = writer_.view().Find(source.Seeing(Sight::kCollections)).entry;
  if (!entry || !ok()) return;
  expires_at_ = entry->expires_at();
  const Collection copied(*entry);
  if (copied.is_small()) {
    small_.append(copied.small_);
    return NoteSmall(copied.size());
  }
  // Neither its source nor what it replaces can be evicted for it.
  const Item* const replaced = writer_.FindLive(key_);
  const size_t pinned_bytes = 2 * NodePool::BytesOf(copied.summary_.node_count) +
                              (replaced != nullptr ? Contents::NodeBytesOf(*replaced) : 0);
  if (pinned_bytes > writer_.upkeep_.MaxPinnedBytes()) return Fail(Outcome::kTooLarge);
  BecomeLarge();
  MayGrowBy(copied.summary_.node_count / 2);  // the copy may be packed better
  AddAll(copied);
}

WriteResult CollectionEdit::Commit() {
  if (!ok() || !changed_) return {outcome_};
  if (now_.empty()) {
    Conclude(false);
    writer_.Delete(key_);
    return {};
  }
  if (large_) BecomeSmallIfSparse();
  if (large_ && !MayGrowBy(0)) return {outcome_};
  const WriteResult result = Publish();
  const ptrdiff_t growth = trees_.growth();
  Conclude(result.done());
  if (result.done() && growth > 0) writer_.PayForNodes(key_, growth);
  return result;
}

Outcome CollectionEdit::Restore(const Draft& stamps, unsigned heat) {
  if (!ok()) return outcome_ == Outcome::kNoRoom ? Outcome::kConflict : outcome_;
  if (now_.empty()) return Outcome::kAbsent;
  expires_at_ = stamps.expires_at;
  Draft draft{.version = stamps.version};
  Describe(draft);
  const Outcome outcome = writer_.Restore(key_, draft, heat);
  Conclude(outcome == Outcome::kDone);
  return outcome;
}

// What is added may replace what is there.
void CollectionEdit::Expect(Incoming incoming) {
  const size_t nodes = BytesFor(now_.type(), incoming) / Node::kSize;
  MayGrowBy(nodes - std::min(nodes, now_.type() == Type::kList ? 0 : stored_nodes_));
}

bool CollectionEdit::Accepts(const Element& element) {
  const size_t longest = std::max(element.member.size(), element.value.size());
  if (ok() && (longest > writer_.store_.options().max_value_size || now_.size() == UINT32_MAX)) {
    Fail(Outcome::kTooLarge);
  }
  return ok();
}

bool CollectionEdit::Put(const Element& element) {
  if (!Accepts(element)) return false;
  const std::string_view member = element.member.whole();
  const Type type = now_.type();
  Position position = now_.Locate(member);
  const bool is_new = !position.found;
  const bool differs = is_new || type == Type::kHash ||
                       (type == Type::kSortedSet && position.found->rank_key != element.rank_key);
  if (!differs) return false;
  if (!position.found) {
    lengthening_ = SIZE_MAX;
  } else if (is_slight()) {
    lengthening_ +=
        element.value.size() - std::min(element.value.size(), position.found->value.size());
  }

  if (!large_ && !FitsSmall(element, position.found)) {
    BecomeLarge();
    position = now_.Locate(member);
  }
  if (large_) {
    PutLarge(position, element);
  } else if (ok() && type == Type::kSortedSet) {
    SpliceSmall(position.rank, is_new ? 0 : 1, nullptr);
    SpliceSmall(now_.Search(element.rank_key, member).rank, 0, &element);
  } else if (ok()) {
    SpliceSmall(position.rank, is_new ? 0 : 1, &element);
  }
  return is_new && ok();
}

bool CollectionEdit::FitsSmall(const Element& element,
                               const std::optional<Element>& replaced) const {
  const Layout layout = Collection::SmallLayout(now_.type());
  const size_t bytes = small_.size() + SmallSizeOf(layout, element) -
                       (replaced ? SmallSizeOf(layout, *replaced) : 0);
  return bytes <= Collection::kMaxSmallBytes &&
         (replaced || now_.size() < Collection::kMaxSmallSize);
}

void CollectionEdit::SpliceSmall(size_t rank, size_t erased, const Element* element) {
  const Layout layout = Collection::SmallLayout(now_.type());
  const Run run = now_.small_run();
  const size_t start = rank == now_.size() ? now_.small_.size() : run.Skip(rank);
  const size_t size = element != nullptr ? SmallSizeOf(layout, *element) : 0;
  small_.replace(1 + start, run.Skip(erased, start) - start, size, '\0');
  if (element != nullptr) Run::Encode(layout, *element, &small_[1 + start]);
  NoteSmall(now_.size() - erased + (element != nullptr ? 1 : 0));
  changed_ = true;
}

void CollectionEdit::NoteSmall(size_t size) {
  small_.front() = static_cast<char>(size);
  now_.small_ = {small_.data() + 1, small_.size() - 1};
  now_.summary_.size = static_cast<uint32_t>(size);
}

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
  now_.summary_.text_bytes += TextSizeOf(element);
  if (position.found) now_.summary_.text_bytes -= TextSizeOf(*position.found);
  Element by_member{now_.HashOf(member), element.member, element.value};
  if (now_.type() == Type::kSortedSet) {
    if (position.found) EraseInTree(0, now_.Search(position.found->rank_key, member).rank, 1);
    PutInTree(0, now_.Search(element.rank_key, member).rank, element, false);
    by_member.value = Text({reinterpret_cast<const char*>(&element.rank_key), sizeof(uint64_t)});
  }
  PutInTree(now_.member_tree(), position.rank, by_member, position.found.has_value());
}

void CollectionEdit::RemoveLarge(const Position& position, std::string_view member) {
  now_.summary_.text_bytes -= TextSizeOf(*position.found);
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

// The stored version's nodes are left alone. They go with its item, if that is replaced.
void CollectionEdit::Clear() {
  if (large_) {
    for (const NodeId root : now_.roots_) trees_.Discard(root);
    trees_.KeepReplaced();
  }
  if (made_record_) writer_.contents_.nodes().Free(head_.record);
  large_ = made_record_ = false;
  stored_nodes_ = 0;
  now_ = Collection(now_.type());
  small_.assign(1, '\0');
}

void CollectionEdit::Fail(Outcome outcome) {
  outcome_ = outcome;
  if (outcome == Outcome::kNoRoom && may_evict_) ++writer_.contents_.counts().refusals;
  Clear();
}

void CollectionEdit::Describe(Draft& draft) {
  if (large_) {
    now_.summary_.node_count = static_cast<uint32_t>(stored_nodes_ + trees_.growth());
    head_.set_summary(now_.summary_);
    head_.roots = now_.roots_;
  }
  draft.head = large_ ? head_.bytes() : small_;
  draft.expires_at = expires_at_;
  draft.type = now_.type();
  draft.heads_tree = large_;
  draft.adds_no_data = is_slight();
}

WriteResult CollectionEdit::Publish() {
  used_ = false;
  return writer_.Update(key_, [this](const std::optional<Entry>& /*old*/, Draft& draft) {
    Describe(draft);
    return Outcome::kDone;
  });
}

void CollectionEdit::Conclude(bool published) {
  if (published && large_) {
    trees_.RetireReplaced();
    large_ = made_record_ = false;
  }
  Clear();
  writer_.contents_.set_nodes_may_move(true);
  writer_.editing_ = false;
}

}  // namespace lull::store
