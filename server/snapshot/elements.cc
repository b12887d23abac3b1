#include "server/snapshot/elements.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "server/snapshot/format.h"

namespace lull::snapshot {
namespace {

using store::Type;

void AppendText(const store::Text& text, std::string& out) {
  AppendRaw(U32(text.size()), out);
  text.ForEachPiece([&out](std::string_view piece) {
    out += piece;
    return true;
  });
}

template <class Number>
bool TakeNumber(std::string_view& bytes, Number& number) {
  if (bytes.size() < sizeof number) return false;
  std::memcpy(&number, bytes.data(), sizeof number);
  bytes.remove_prefix(sizeof number);
  return true;
}

bool TakeText(std::string_view& bytes, std::string_view& text) {
  U32 size = 0;
  if (!TakeNumber(bytes, size) || size > bytes.size()) return false;
  text = bytes.substr(0, size);
  bytes.remove_prefix(size);
  return true;
}

}  // namespace

size_t MaxSavedSize(const store::Collection& collection) {
  const size_t overhead = sizeof(U32) + (collection.type() == Type::kHash ? sizeof(U32) : 0) +
                          (collection.type() == Type::kSortedSet ? sizeof(U64) : 0);
  return collection.max_text_bytes() + collection.size() * overhead;
}

void AppendElement(Type type, const store::Element& element, std::string& out) {
  if (type == Type::kSortedSet) AppendRaw(U64(std::bit_cast<uint64_t>(element.score())), out);
  AppendText(element.member, out);
  if (type == Type::kHash) AppendText(element.value, out);
}

std::optional<SavedElement> TakeElement(Type type, std::string_view& elements) {
  U64 score = 0;
  if (type == Type::kSortedSet && !TakeNumber(elements, score)) return std::nullopt;
  SavedElement element{std::bit_cast<double>(score.value())};
  const bool sound = !std::isnan(element.score) && TakeText(elements, element.member) &&
                     (type != Type::kHash || TakeText(elements, element.value));
  return sound ? std::optional(element) : std::nullopt;
}

void AddElements(std::string_view elements, store::CollectionEdit& edit) {
  const Type type = edit.collection().type();
  while (edit.outcome() == store::Outcome::kDone) {
    const std::optional<SavedElement> element = TakeElement(type, elements);
    if (!element) return;
    if (type == Type::kHash) {
      edit.PutField(element->member, element->value);
    } else if (type == Type::kSet) {
      edit.AddMember(element->member);
    } else if (type == Type::kSortedSet) {
      edit.PutScore(element->member, element->score);
    } else {
      edit.Insert(edit.collection().size(), element->member);
    }
  }
}

}  // namespace lull::snapshot
