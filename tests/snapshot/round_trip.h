#pragma once

#include <fstream>
#include <sstream>
#include <string>

#include "server/snapshot/encoder.h"
#include "server/snapshot/restore.h"
#include "tests/store/test_store.h"

namespace lull::snapshot {

// Calls `between()` between pieces.
template <class Between>
std::string Save(store::TestStore& source, Between between) {
  source.writer().Report();
  Encoder encoder(source.store(), Origin::kShutdown);
  StringSink sink;
  while (!encoder.finished()) {
    source.WithView([&](const store::View& view) { encoder.Continue(view, sink); });
    between();
  }
  return sink.bytes;
}

inline std::string Save(store::TestStore& source) {
  return Save(source, [] {});
}

inline Restorer::Tally Load(const std::string& bytes, store::TestStore& target) {
  std::istringstream file(bytes);
  return Restorer(file, target.store(), [](auto, auto) {}).Load(target.writer());
}

inline bool IsUsable(const std::string& bytes) {
  std::istringstream file(bytes);
  try {
    Decode(file, [](const Stretch&) {});
    return true;
  } catch (const Unusable&) {
    return false;
  }
}

inline std::string FixtureOf(int format) {
  const std::ifstream file("version-" + std::to_string(format) + ".snapshot");
  return (std::ostringstream() << file.rdbuf()).str();
}

}  // namespace lull::snapshot
