#pragma once

#include <functional>
#include <string>

#include "common/descriptor.h"
#include "server/store/store.h"

namespace lull::snapshot {

// Looks after the snapshot files of one run of the server, and logs what it does. Its members are
// called in this order, and throw std::runtime_error with one line for the user.
//
// The rule is that a file at the snapshot path holds what the cache last held. So it is gone before
// anything can change, and no two servers share the path.
class Keeper {
 public:
  // Either path may be empty. They are the settings of the same names.
  Keeper(std::string snapshot, std::string restore);

  // Fills the store, which is empty and not yet read. False if `interrupted()` came true.
  bool Load(const store::Store& store, store::Writer& writer,
            const std::function<bool()>& interrupted) const;
  // Once nothing else can fail, and before the first request.
  void Consume() const;
  // After the last change.
  void Save(store::Store& store) const;

 private:
  bool has_snapshot() const;
  void SetAside(const std::string& reason) const;

  const std::string snapshot_path_;
  const std::string restore_path_;
  Descriptor lock_;
};

}  // namespace lull::snapshot
