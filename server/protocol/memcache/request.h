#pragma once

#include <cstdint>
#include <string_view>

#include "server/dispatch/batch.h"
#include "server/protocol/memcache/syntax.h"
#include "server/store/item/key.h"
#include "server/store/view.h"

namespace lull::protocol::memcache {

class Responder;
struct Request;

using dispatch::Verdict;

// Both start with room for a reply line. One that does not return kDone must have had no effect,
// unless it lists keys: that goes on from where it paused.
using ReadHandler = Verdict (*)(const Request&, const store::View&, Responder&);
using WriteHandler = Verdict (*)(const Request&, store::Writer&, Responder&);

// How a storage or arithmetic command changes an item.
enum class Mode : uint8_t {
  kSet,
  kAdd,
  kReplace,
  kAppend,
  kPrepend,
  kCas,
  kIncrement,
  kDecrement,
};

// What only meta commands have.
struct Meta {
  // `flag` is a letter.
  static constexpr uint64_t Bit(char flag) { return uint64_t{1} << (flag - 'A'); }
  bool has(char flag) const { return (present & Bit(flag)) != 0; }

  // These two are as they were sent, since replies follow them.
  std::string_view key{};
  std::string_view flags{};
  uint64_t present = 0;
  Exptime vivify = 0;    // N
  Exptime recache = 0;   // R
  uint64_t initial = 0;  // J
};

// What only requests of the binary protocol have.
struct Packet {
  uint32_t opaque = 0;
  uint8_t opcode = 0;
  uint8_t refusal = 0;  // the status of a request that is answered while parsing
  bool quiet = false;
  bool returns_key = false;
};

// One step: a parsed command, or one key of a multiget. It points into the input.
struct Request {
  // Settles the reply while parsing. `line` is a constant, without its line end.
  void Answer(std::string_view line);
  // The same, for a reply that `send` makes of Request::data.
  void AnswerWith(ReadHandler send, std::string_view text);
  // Whether a read-only token falls short.
  bool changes_something() const { return write != nullptr || resets_statistics; }

  // If there are both, `write` takes over when `read` is contended even on the writer.
  ReadHandler read = nullptr;
  WriteHandler write = nullptr;
  store::Key key{};
  std::string_view data{};
  Exptime exptime = 0;
  uint64_t cas = 0;
  uint64_t amount = 0;  // to add, subtract or list
  uint32_t client_flags = 0;
  uint32_t data_size = 0;  // as declared
  Mode mode = Mode::kSet;
  bool noreply = false;  // which hides errors too, unlike a meta command's q
  bool with_cas = false;
  bool last_key = false;
  bool answered = false;
  bool resets_statistics = false;
  Packet packet{};
  Meta meta{};
};

}  // namespace lull::protocol::memcache
