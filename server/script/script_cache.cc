#include "server/script/script_cache.h"

#include <iterator>

namespace lull::script {
namespace {

// With its nodes in the queue and the index.
size_t EntrySize(std::string_view source) { return source.size() + 192; }

}  // namespace

const Script* ScriptCache::Find(const Digest& digest, Origin origin) {
  const auto found = index_.find(digest.view());
  if (found == index_.end()) return nullptr;
  Entry& entry = *found->second;
  Queue& from = queue(entry.origin);
  if (origin == Origin::kScriptLoad) entry.origin = origin;
  Queue& to = queue(entry.origin);
  to.entries.splice(to.entries.end(), from.entries, found->second);
  from.bytes -= EntrySize(entry.script.source);
  to.bytes += EntrySize(entry.script.source);
  return &entry.script;
}

const Script* ScriptCache::Add(const Digest& digest, Shebang shebang, std::string_view source,
                               Origin origin) {
  if (!budget_.TryCharge(EntrySize(source))) return nullptr;
  Queue& to = queue(origin);
  to.entries.push_back({{digest, shebang, std::string(source)}, origin});
  to.bytes += EntrySize(source);
  const Script& script = to.entries.back().script;
  index_.emplace(script.digest.view(), std::prev(to.entries.end()));
  return &script;
}

const Script* ScriptCache::Surplus(const Script& spared) const {
  const bool too_many = count() > limits_.cache_count;
  if (!too_many && bytes() <= limits_.cache_size) return nullptr;
  const auto& [evaluated, loaded] = queues_;
  const bool over_share = too_many ? evaluated.entries.size() > limits_.cache_count / 4
                                   : evaluated.bytes > limits_.cache_size / 4;
  for (const Queue* from : {over_share ? &evaluated : &loaded, over_share ? &loaded : &evaluated}) {
    if (from->entries.empty()) continue;
    if (const Script* oldest = &from->entries.front().script; oldest != &spared) return oldest;
  }
  return nullptr;
}

void ScriptCache::Remove(const Script& script) {
  const auto entry = index_.extract(script.digest.view()).mapped();
  Queue& from = queue(entry->origin);
  from.bytes -= EntrySize(script.source);
  budget_.Refund(EntrySize(script.source));
  from.entries.erase(entry);
}

void ScriptCache::Clear() {
  budget_.Refund(bytes());
  index_ = Index();
  queues_ = {};
}

}  // namespace lull::script
