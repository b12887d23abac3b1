#include "server/store/collections/collection.h"

namespace lull::store {

Collection::Collection(const Entry& entry) : type_(entry.type()) {
  const Item& item = *entry.item_;
  if (item.heads_tree()) {
    const Head& head = Head::Of(item);
    summary_ = head.summary();
    roots_ = {LoadLink(head.roots[0]), LoadLink(head.roots[1])};
  } else {
    const std::string_view value = item.value();
    summary_.size = static_cast<uint8_t>(value.front());
    small_ = value.substr(1);
  }
}

std::optional<Element> Collection::Find(std::string_view member) const {
  return Locate(member).found;
}

Element Collection::At(size_t rank) const {
  Element found;
  ForEach(rank, 1, false, [&found](const Element& element) { found = element; });
  return found;
}

Element Collection::WithScore(const Element& element) const {
  if (type_ != Type::kSortedSet) return element;
  Element scored{.member = element.member, .value = {}};
  element.value.CopyTo(reinterpret_cast<char*>(&scored.rank_key));
  return scored;
}

Position Collection::Search(uint64_t rank_key, std::string_view member) const {
  return is_small() ? small_run().Search(rank_key, member) : tree(0).Search(rank_key, member);
}

Position Collection::Locate(std::string_view member) const {
  if (is_small()) return small_run().Find(member);
  Position position = by_member().Search(HashOf(member), member);
  if (position.found) position.found = WithScore(*position.found);
  return position;
}

}  // namespace lull::store
