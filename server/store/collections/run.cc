#include "server/store/collections/run.h"

namespace lull::store {
namespace {

template <class Number>
char* EncodeNumber(Number number, char* out) {
  std::memcpy(out, &number, sizeof number);
  return out + sizeof number;
}

}  // namespace

char* Run::Encode(const Text& text, char* out) {
  const auto size = static_cast<uint32_t>(text.size());
  if (text.chain() != kNoNode) {
    return EncodeNumber(text.chain(), EncodeNumber(size, EncodeNumber(kChained, out)));
  }
  if (size >= 0x80) out = EncodeNumber<uint8_t>(0x80 + (size >> 8), out);
  return text.CopyTo(EncodeNumber<uint8_t>(size, out));
}

char* Run::Encode(Layout layout, const Element& element, char* out) {
  if (layout.rank_key_size == sizeof(uint32_t)) out = EncodeNumber<uint32_t>(element.rank_key, out);
  if (layout.rank_key_size == sizeof(uint64_t)) out = EncodeNumber(element.rank_key, out);
  out = Encode(element.member, out);
  return layout.has_value ? Encode(element.value, out) : out;
}

Position Run::Find(std::string_view member) const {
  for (size_t rank = 0, offset = 0; rank < count_; ++rank) {
    const Element element = Take(offset);
    if (element.member == member) return {rank, element};
  }
  return {count_, std::nullopt};
}

Position Run::Search(uint64_t rank_key, std::string_view member) const {
  for (size_t rank = 0, offset = 0; rank < count_; ++rank) {
    const Element element = Take(offset);
    if (element.rank_key < rank_key) continue;
    const int order = element.rank_key > rank_key ? 1 : element.member.Compare(member);
    if (order == 0) return {rank, element};
    if (order > 0) return {rank, std::nullopt};
  }
  return {count_, std::nullopt};
}

}  // namespace lull::store
