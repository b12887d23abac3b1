#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <string_view>
#include <unordered_map>

#include "server/buffers/buffer_budget.h"
#include "server/script/run/limits.h"
#include "server/script/run/script.h"

namespace lull::script {

// The command that brought a script.
enum class Origin : uint8_t { kEval, kScriptLoad };

// Scripts by their digests, charged to the budget. The least recently used makes way. Those from
// EVAL go first, but keep a quarter of the room, lest loaded ones that nobody runs take it all.
// A script's address lasts until it is removed. Used by one thread.
class ScriptCache {
 public:
  ScriptCache(BufferBudget& budget, const Limits& limits) : budget_(budget), limits_(limits) {}
  ~ScriptCache() { Clear(); }
  ScriptCache(const ScriptCache&) = delete;
  ScriptCache& operator=(const ScriptCache&) = delete;

  // Counts as a use. With kScriptLoad, the script is from then on kept as a loaded one.
  const Script* Find(const Digest& digest, Origin origin = Origin::kEval);
  // The digest must be new. Null if the budget refuses. It may leave the cache over its limits.
  const Script* Add(const Digest& digest, Shebang shebang, std::string_view source, Origin origin);
  // What to remove while the cache is over its limits, which is never `spared`; then null.
  const Script* Surplus(const Script& spared) const;
  void Remove(const Script& script);
  void Clear();

  size_t count() const { return index_.size(); }
  size_t bytes() const { return queues_[0].bytes + queues_[1].bytes; }

 private:
  struct Entry {
    Script script;
    Origin origin;
  };
  struct Queue {
    std::list<Entry> entries;  // the latest used comes last
    size_t bytes = 0;
  };
  using Index = std::unordered_map<std::string_view, std::list<Entry>::iterator>;

  Queue& queue(Origin origin) { return queues_[static_cast<size_t>(origin)]; }

  BufferBudget& budget_;
  const Limits limits_;
  std::array<Queue, 2> queues_;
  Index index_;
};

}  // namespace lull::script
