#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/access/access.h"
#include "server/protocol/protocol.h"

namespace lull::protocol {

// Counts by name the commands that clients send and Lull lacks, and logs the first use of each.
// Thread-safe.
//
// Anybody may see the names, and a client's word may be garbage or a secret. So one that its
// protocol does not know is kept only if it looks like a command, and few of those are. All others
// share one name, which keeps both the metrics and the log short.
class UnsupportedCommands {
 public:
  static constexpr size_t kMaxUnknownNames = 64;
  static constexpr size_t kMaxUnknownWordSize = 24;
  static constexpr std::string_view kOther = "(other)";

  // The first two always get a name, so they are only for words from a fixed list.
  enum class Kind : uint8_t {
    kKnown,    // the protocol's own server has it
    kProbe,    // that too, but clients try it as a matter of course, and manage without
    kUnknown,  // any bytes
  };

  struct Use {
    Protocol protocol{};
    Role role = Role::kStranger;  // a stranger's commands are ignored
    std::string_view word;
    Kind kind = Kind::kUnknown;
    std::string_view parent{};  // for a subcommand: its command, which is supported

    // In lower case; for a subcommand, as in "client|kill".
    std::string Name() const;
  };

  struct Tally {
    Protocol protocol;
    std::string name;
    bool probe = false;
    uint64_t calls = 0;
  };

  // The gate tells which words are tokens.
  void Note(const Use& use, Gate& gate);
  // By protocol, then by name.
  std::vector<Tally> Tallies() const;

 private:
  struct Count {
    bool probe = false;
    uint64_t calls = 0;
  };

  // Returns the tally that took the call.
  Tally Add(Protocol protocol, std::string name, Kind kind);

  mutable std::mutex mutex_;
  std::map<std::pair<Protocol, std::string>, Count> counts_;
  size_t unknown_names_ = 0;
};

}  // namespace lull::protocol
