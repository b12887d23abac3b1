#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/snapshot/format.h"
#include "server/snapshot/sink.h"
#include "server/store/collections/collection.h"
#include "server/store/store.h"

namespace lull::snapshot {

// Turns a store into the bytes of a snapshot, a piece at a time, as any other reader would.
//
// An item that is there throughout is saved once, with a value that it had meanwhile, and never one
// from the middle of an atomic group. Leases end, and their placeholders are left out. Compressed
// values stay so, each after its dictionary.
//
// Nodes cannot be held from one piece to the next, so a long collection is followed by rank while
// its version stays. If that changes, what was saved of it is abandoned, and it is saved again in
// one piece. Where the sink has no room for that, it waits, and then tries by rank again.
class Encoder {
 public:
  // A collection that changed during every try, and for which the sink never had room.
  struct Obstacle {
    std::string key;
    size_t bytes;
  };

  Encoder(const store::Store& store, Origin origin) : store_(store), origin_(origin) {}

  // Adds the next piece: about 256 KiB, more for a long value or a collection that has changed, and
  // perhaps nothing.
  void Continue(const store::View& view, Sink& sink);
  bool finished() const { return database_ == store::kDatabases; }
  // For room in the sink, so there is no hurry to continue.
  bool waiting() const { return waits_until_.has_value(); }
  // Atomic groups keep a key from it, so the next piece is best made with the writer's view.
  bool contended() const { return contended_tries_ >= kMaxContendedTries; }
  // With one, the snapshot has failed, and is not to be continued.
  const std::optional<Obstacle>& obstacle() const { return obstacle_; }
  uint64_t items() const { return items_; }

 private:
  static constexpr int kMaxContendedTries = 16;

  // A key that the scan has passed: a collection of more than a block, or one that was contended.
  struct Deferred {
    std::string key;
    ItemHeader header{};  // of the try that is under way
    size_t rank = 0;      // that it has come to
    int failed_tries = 0;
  };

  void AddItems(const store::View& view, Sink& sink);
  void AddItem(const store::Entry& entry, std::string& block, Sink& sink);
  void AddDictionaryOf(const store::Value& value, Sink& sink);
  // True once it is done with.
  bool ContinueDeferred(const store::View& view, Deferred& saved, Sink& sink);
  bool BeginCollection(const store::View& view, const store::Entry& entry, Deferred& saved,
                       Sink& sink);
  bool AddPart(const store::Collection& collection, Deferred& saved, Sink& sink);
  void Abandon(Deferred& saved, Sink& sink);
  store::Lookup FindAgain(const store::View& view, std::string_view key) const;
  void AddEnd(const store::View& view, Sink& sink);

  ItemHeader HeaderOf(const store::Entry& entry);
  uint64_t TimeUntil(store::Time time) const;
  template <class Body>
  void AddBlock(BlockType type, const Body& body, Sink& sink);
  void CloseBlock(std::string block, Sink& sink);

  const store::Store& store_;
  const Origin origin_;
  const store::Time started_at_ = store_.now();
  const store::PendingFlush flush_at_start_ = store_.stats().pending_flush;
  bool begun_ = false;
  size_t database_ = 0;
  store::Cursor cursor_ = 0;
  bool database_is_scanned_ = false;
  std::vector<Deferred> deferred_;                                        // seldom more than one
  int contended_tries_ = 0;                                               // in a row
  std::array<uint64_t, store::kDictionaryNumbers> saved_dictionaries_{};  // their serials
  std::optional<store::Time> waits_until_;
  std::optional<Obstacle> obstacle_;
  uint64_t items_ = 0;
  store::Version highest_version_ = 0;
  uint64_t checksum_ = ChecksumSeedOf(kFormatVersion);
};

}  // namespace lull::snapshot
