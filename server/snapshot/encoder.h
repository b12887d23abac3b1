#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "server/snapshot/format.h"
#include "server/store/store.h"

namespace lull::snapshot {

// Turns a store into the bytes of a snapshot, a piece at a time, as any other reader would.
//
// An item that is there throughout is saved once, with a value that it had meanwhile. Leases
// end, and their placeholders are left out.
class Encoder {
 public:
  Encoder(const store::Store& store, Origin origin) : store_(store), origin_(origin) {}

  // Appends the next piece: about 256 KiB, more for a long value, and perhaps nothing.
  void Continue(const store::View& view, std::string& out);
  bool finished() const { return database_ == store::kDatabases; }
  uint64_t items() const { return items_; }

 private:
  void AddItems(const store::View& view, std::string& out);
  uint64_t TimeUntil(store::Time time) const;
  template <class Body>
  void AddBlock(BlockType type, const Body& body, std::string& out);
  void CloseBlock(size_t start, std::string& out);

  const store::Store& store_;
  const Origin origin_;
  const store::Time started_at_ = store_.now();
  const store::PendingFlush flush_at_start_ = store_.stats().pending_flush;
  bool begun_ = false;
  size_t database_ = 0;
  store::Cursor cursor_ = 0;
  uint64_t items_ = 0;
  store::Version highest_version_ = 0;
  uint64_t checksum_ = 0;
};

}  // namespace lull::snapshot
