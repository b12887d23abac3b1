#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "server/store/collections/collection.h"
#include "server/store/item/key.h"
#include "server/store/item/type.h"
#include "server/store/operations.h"
#include "server/store/writer.h"

namespace lull::store {

// Changes one collection, all at once or not at all: readers see nothing of it until Commit().
//
// There is one at a time, and nothing else is written meanwhile. Time stands still. Like any write,
// each step may evict other keys, and ends the life of every Entry and Element found before it. Its
// arguments must not point into one. Once a step has failed, the rest do nothing.
class CollectionEdit {
 public:
  enum class Start : uint8_t {
    kFromStored,  // keeps the expiry, and is kWrongType if the key holds something else
    // The same, for an edit that only removes and is sure to be committed. If it removes very many,
    // it takes effect in parts, within an atomic group, and so needs little memory for copies.
    kToShrink,
    kFromEmpty,  // replaces whatever the key holds
  };

  // What is to be added. The bytes are those of members and of a hash's values.
  struct Incoming {
    size_t elements = 0;
    size_t bytes = 0;
  };

  // About how much memory they take as a large collection.
  static size_t BytesFor(Type type, Incoming incoming);

  // An edit that could hardly take what is incoming fails here, before it evicts anything.
  CollectionEdit(Writer& writer, const Key& key, Type type, Incoming incoming,
                 Start start = Start::kFromStored);
  ~CollectionEdit();
  CollectionEdit(const CollectionEdit&) = delete;
  CollectionEdit& operator=(const CollectionEdit&) = delete;

  // kDone so far, or else kWrongType, kTooLarge or kNoRoom.
  Outcome outcome() const { return outcome_; }
  // As it is now. If the edit has failed, it is empty.
  const Collection& collection() const { return now_; }

  // These three return whether the member is new.
  bool PutField(std::string_view field, std::string_view value);  // in a hash
  bool AddMember(std::string_view member);                        // in a set
  bool PutScore(std::string_view member, double score);           // in a sorted set; not a NaN
  // Not in a list. False if it is not there.
  bool Remove(std::string_view member);
  // In a list, at a rank of up to its size.
  void Insert(size_t rank, std::string_view member);
  // The ranks must be there.
  void Erase(size_t rank, size_t count);
  // For an edit that is still empty: takes the elements and the expiry of a key of the same type.
  void CopyFrom(const Key& source);

  // Publishes the changes, if there are any. A collection that is left empty is deleted.
  WriteResult Commit();
  // In place of that, for a warm restart: as Writer::Restore(), with the draft's version and
  // expiry.
  Outcome Restore(const Draft& stamps, unsigned heat);

  // Call it first, in an edit that is to end in Restore(), which evicts nothing.
  void ForbidEviction() { may_evict_ = false; }

 private:
  bool ok() const { return outcome_ == Outcome::kDone; }
  void Expect(Incoming incoming);
  // Whether it is no more than a counter's gaining digits.
  bool is_slight() const { return lengthening_ <= kLongestCounter; }
  bool Accepts(const Element& element);
  // For any type but a list.
  bool Put(const Element& element);

  // While it is small.
  bool FitsSmall(const Element& element, const std::optional<Element>& replaced) const;
  void SpliceSmall(size_t rank, size_t erased, const Element* element);
  void NoteSmall(size_t size);

  // While it is large.
  void BecomeLarge();
  void AddAll(const Collection& source);
  void PutLarge(const Position& position, const Element& element);
  void RemoveLarge(const Position& position, std::string_view member);
  void PutInTree(size_t tree, size_t rank, const Element& element, bool replaces);
  void EraseInTree(size_t tree, size_t rank, size_t count);
  bool MayGrowBy(size_t nodes);
  bool Reserve(size_t nodes);
  void BecomeSmallIfSparse();
  void PublishIfCopiesAreMany();

  void Clear();
  void Fail(Outcome outcome);
  // Completes a draft with what is to be stored.
  void Describe(Draft& draft);
  WriteResult Publish();
  void Conclude(bool published);

  Writer& writer_;
  const Key key_;
  TreeEdit& trees_;
  std::string& small_;  // the value of a small one
  Collection now_;
  Head head_;
  Time expires_at_ = kNever;
  Pinned pinned_;
  size_t stored_nodes_ = 0;  // of the version that it builds on
  std::optional<Writer::AtomicGroup> group_;
  Outcome outcome_ = Outcome::kDone;
  bool large_ = false;
  bool changed_;
  const bool may_go_in_parts_;
  size_t lengthening_;  // of values; SIZE_MAX once an element has been added
  bool may_evict_ = true;
  bool made_record_ = false;
  bool used_ = false;  // the stored one has yet to be counted as used
};

}  // namespace lull::store
