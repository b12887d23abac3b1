#include "server/store/collection_edit.h"

#include <algorithm>
#include <tuple>

namespace lull::store {
namespace {

size_t SmallSizeOf(Layout layout, const Element& element) {
  return layout.rank_key_size + Run::EncodedSize(element.member.size()) +
         (layout.has_value ? Run::EncodedSize(element.value.size()) : 0);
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
  const std::optional<Entry> stored = writer_.EntryOf(item, key_);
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
  now_.ForEach(rank, count, false, [&](const Element& gone) { text_bytes += gone.text_size(); });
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
