#pragma once

#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <map>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "server/store/multi_get.h"
#include "tests/store/await_compression.h"
#include "tests/store/sample_values.h"
#include "tests/store/test_store.h"

namespace lull::store::model {

using std::chrono::milliseconds;

enum class Verb : uint8_t {
  kSet,
  kDelete,
  kTouch,
  kAppend,
  kRead,
  kWait,
  kFlush,
  kFlushAll,
  kPrepend,
  kLease,  // invalidates, wins the lease, and then fills or releases it
  kGroup,  // appends to a key and sets the next, atomically
  kMultiGet,
};

// One verb, applied to `count` keys from `first` on.
struct Action {
  Verb verb;
  Database database;
  int first;
  int count;
  int stride;
  size_t value_size;
  int ttl_ms;  // 0 for none
};

inline std::ostream& operator<<(std::ostream& out, const Action& action) {
  return out << "verb " << static_cast<int>(action.verb) << " db " << int{action.database}
             << " keys " << action.first << "+" << action.count << "x" << action.stride << " size "
             << action.value_size << " ttl " << action.ttl_ms;
}

// How often the runs reached each mechanism, so that the test cannot pass by missing them.
struct Coverage {
  uint64_t evictions = 0;
  uint64_t expiries = 0;
  uint64_t refusals = 0;
  uint64_t moves = 0;
  uint64_t index_growths = 0;
  uint64_t index_shrinks = 0;
  std::map<Verb, uint64_t> on_compressed;  // items that each verb found compressed
};

// Applies actions to a store and to a plain map, and throws as RC_ASSERT does if they differ.
class Checker {
 public:
  Checker(const StoreOptions& options, Coverage& coverage)
      : memory_(options.memory_limit),
        evict_(options.evict),
        store_(options),
        coverage_(coverage) {}

  const Stats& stats() const { return last_stats_; }
  // From now on values are samples of this kind, in place of one repeated byte.
  void set_kind(size_t kind) { kind_ = kind; }

  void Perform(const Action& action) {
    if (action.verb == Verb::kWait) {
      store_.Advance(milliseconds(action.ttl_ms + 250));
      ForgetExpired();
    } else if (action.verb == Verb::kFlush || action.verb == Verb::kFlushAll) {
      Flush(action);
    } else {
      const size_t count = std::min<size_t>(action.count, memory_ / (action.value_size + 1));
      for (size_t i = 0; i < count; ++i) {
        Apply(action, {action.database, std::to_string(action.first + i * action.stride)});
        // So that items change while the background thread has copies of them.
        if (compresses() && i % 64 == 0) store_.Settle();
      }
    }
    if (action.count % 2 == 0) store_.Settle();
    if (!compresses()) CheckAll();
  }

  // With compression, this takes the place of the check after each action.
  void AwaitCompressionAndCheck() {
    RC_ASSERT(AwaitCompression(store_));
    ForgetExpired();
    CheckAll();
  }

 private:
  using Name = std::pair<Database, std::string>;

  struct Expected {
    std::string value;
    Version version = 0;
    uint32_t flags = 0;
    Time expires_at = kNever;
    const void* last_seen_at = nullptr;
    bool stale = false;
    bool compressed = false;  // when it was last seen
  };

  bool compresses() const { return store_.store().options().compress; }
  Key K(const Name& name) const { return store_.K(name.second, name.first); }
  static Name Next(const Name& name) {
    return {name.first, std::to_string(std::stoi(name.second) + 1)};
  }

  static Time ExpiryOf(const Action& action) {
    return action.ttl_ms == 0 ? kNever : TestStore::now() + milliseconds(action.ttl_ms);
  }

  void ForgetExpired() {
    std::erase_if(model_,
                  [](const auto& item) { return item.second.expires_at <= TestStore::now(); });
  }

  void Flush(const Action& action) {
    const bool all = action.verb == Verb::kFlushAll;
    const size_t compressed = store_.stats().compression.items;
    all ? store_.writer().FlushAll() : store_.writer().Flush(action.database);
    coverage_.on_compressed[action.verb] += compressed - store_.stats().compression.items;
    std::erase_if(model_,
                  [&](const auto& item) { return all || item.first.first == action.database; });
  }

  void Apply(const Action& action, const Name& name) {
    const bool present = Check(name);
    if (present && model_.at(name).compressed) ++coverage_.on_compressed[action.verb];
    Writer& writer = store_.writer();
    if (action.verb == Verb::kSet) {
      Set(action, name);
    } else if (action.verb == Verb::kDelete) {
      RC_ASSERT(writer.Delete(K(name)).done() == present);
      model_.erase(name);
    } else if (action.verb == Verb::kTouch) {
      if (!writer.Touch(K(name), ExpiryOf(action)).done()) return;  // Check() demands the reason
      RC_ASSERT(present);
      model_[name].expires_at = ExpiryOf(action);
      model_[name].last_seen_at = nullptr;
    } else if (action.verb == Verb::kAppend) {
      Append(name);
    } else if (action.verb == Verb::kPrepend) {
      Prepend(name);
    } else if (action.verb == Verb::kLease) {
      Lease(action, name);
    } else if (action.verb == Verb::kGroup) {
      const Writer::AtomicGroup group(writer);
      Append(name);
      Set(action, Next(name));
    } else if (action.verb == Verb::kMultiGet) {
      GetBoth({name, Next(name)});
    } else {
      Check(name, store_.Get(name.second, name.first));
    }
  }

  void Set(const Action& action, const Name& name, Condition condition = {}) {
    Expected item{std::to_string(++writes_), 0, writes_ % 3 * writes_, ExpiryOf(action)};
    if (kind_) {
      item.value = values_.Make(*kind_, name.second, writes_, action.value_size);
    } else {
      item.value.resize(action.value_size, static_cast<char>(writes_));
    }
    const uint64_t evictions = store_.evictions();
    const WriteResult result =
        store_.writer().Set(K(name), item.value, {condition, item.flags, item.expires_at});
    if (result.outcome == Outcome::kNoRoom) return CheckRefusal(item.value.size(), evictions);
    item.version = NewVersion(result);
    model_[name] = std::move(item);
  }

  // Returns the model's item for the same edit, or null if the store did not make it.
  template <class Change>
  Expected* Edit(const Name& name, Change change) {
    const WriteResult result =
        store_.writer().Update(K(name), [&](const std::optional<Entry>& old, Draft& draft) {
          if (!old) return Outcome::kAbsent;
          draft = old->ToDraft();
          change(draft);
          return Outcome::kDone;
        });
    return result.done() ? &NoteNewVersion(name, result, /*stale=*/false) : nullptr;
  }

  void Append(const Name& name) {
    Expected* const item = Edit(name, [](Draft& draft) {
      draft.gap = 2;
      draft.tail = "end";
    });
    if (item != nullptr) item->value.append("\0\0end", 5);
  }

  void Prepend(const Name& name) {
    Expected* const item =
        Edit(name, [](Draft& draft) { draft.tail = std::exchange(draft.head, "start"); });
    if (item != nullptr) item->value.insert(0, "start");
  }

  void Lease(const Action& action, const Name& name) {
    Writer& writer = store_.writer();
    const WriteResult result = writer.Invalidate(K(name), {}, std::nullopt);
    if (!result.done()) return;
    Expected& item = NoteNewVersion(name, result, /*stale=*/true);
    const Version token = writer.GrantLease(K(name), {TestStore::now() + std::chrono::hours(1)});
    if (token == 0 && writer.may_refuse()) return;
    RC_ASSERT(token == item.version);
    RC_ASSERT(Check(name));
    item.last_seen_at = nullptr;
    if (++leases_ % 2 == 0) return Set(action, name, {Condition::Kind::kIfVersion, token});
    RC_ASSERT(writer.ReleaseLease(K(name), token) || writer.may_refuse());
  }

  void GetBoth(const std::array<Name, 2>& names) {
    for (const Name& name : names) Check(name);
    store_.WithView([&](const View& view) {
      MultiGet get(view);
      for (const Name& name : names) get.Add(K(name));
      RC_ASSERT(get.Run());
      for (size_t i = 0; i < names.size(); ++i) {
        const std::optional<Entry>& entry = get.reads()[i].entry;
        Check(names[i], entry ? std::optional(entry->value().ToString()) : std::nullopt);
      }
    });
  }

  Expected& NoteNewVersion(const Name& name, WriteResult result, bool stale) {
    Expected& item = model_.at(name);
    item.version = NewVersion(result);
    item.last_seen_at = nullptr;
    item.stale = stale;
    return item;
  }

  // Only a full cache refuses, and it evicts nothing to find that out.
  void CheckRefusal(size_t value_size, uint64_t evictions_before) {
    const Stats stats = store_.stats();
    RC_ASSERT(evict_ != Evict::kAll);
    const MemoryStats& used = stats.memory;
    RC_ASSERT(used.items + used.index + used.compression + value_size > memory_ * 4 / 5);
    RC_ASSERT(stats.changes.evictions == evictions_before);
    ++coverage_.refusals;
  }

  Version NewVersion(WriteResult result) {
    RC_ASSERT(result.done());
    RC_ASSERT(result.version > newest_version_);
    RC_ASSERT(store_.stats().memory.total() <= memory_);
    return newest_version_ = result.version;
  }

  // Of a read that follows the other Check() at once.
  void Check(const Name& name, const std::optional<std::string>& read) const {
    const auto found = model_.find(name);
    RC_ASSERT(read.has_value() == (found != model_.end()));
    if (read) RC_ASSERT(read->compare(found->second.value) == 0);
  }

  // Returns whether the item is there. Each one that has gone unasked must be a counted eviction.
  bool Check(const Name& name) {
    const std::optional<Entry> entry = store_.Peek(name.second, name.first);
    const auto found = model_.find(name);
    if (found == model_.end()) {
      RC_ASSERT(!entry);
      return false;
    }
    if (!entry) {
      RC_ASSERT(evict_ != Evict::kNone);
      RC_ASSERT(evict_ == Evict::kAll || found->second.expires_at != kNever);
      RC_ASSERT(++missed_ <= store_.stats().changes.evictions);
      model_.erase(found);
      return false;
    }
    Expected& item = found->second;
    RC_ASSERT(entry->value().ToString().compare(item.value) == 0);
    RC_ASSERT(entry->version() == item.version);
    RC_ASSERT(entry->flags() == item.flags);
    RC_ASSERT(entry->expires_at() == item.expires_at);
    RC_ASSERT(entry->marks().stale == item.stale);
    item.compressed = entry->value().compressed();
    const void* const address = entry->key().data();
    if (item.last_seen_at != nullptr && item.last_seen_at != address) ++coverage_.moves;
    item.last_seen_at = address;
    return true;
  }

  void CheckAll() {
    for (auto next = model_.begin(); next != model_.end();) Check(Name(next++->first));
    for (const Database database : std::array<Database, 2>{0, 15}) CheckScan(database);

    const Stats stats = store_.stats();
    missed_ = stats.changes.evictions;  // none may explain a later loss
    coverage_.evictions += stats.changes.evictions - last_stats_.changes.evictions;
    coverage_.expiries += stats.changes.expiries - last_stats_.changes.expiries;
    coverage_.index_growths += stats.memory.index > last_stats_.memory.index + 32 * kKiB ? 1 : 0;
    coverage_.index_shrinks += stats.memory.index < last_stats_.memory.index ? 1 : 0;
    last_stats_ = stats;
    // Otherwise some have expired and are still counted.
    if (stats.items() == model_.size()) CheckTally(stats.compression);
  }

  void CheckTally(const CompressionStats& tally) const {
    size_t items = 0;
    size_t bytes = 0;
    for (const auto& [name, item] : model_) {
      items += item.compressed ? 1 : 0;
      bytes += item.compressed ? item.value.size() : 0;
    }
    RC_ASSERT(tally.items == items);
    RC_ASSERT(tally.original_bytes == bytes);
  }

  void CheckScan(Database database) {
    std::vector<std::string> scanned;
    const Cursor end = store_.writer().view().Scan(database, 0, SIZE_MAX, [&](const Entry& entry) {
      scanned.emplace_back(entry.key());
      return true;
    });
    std::ranges::sort(scanned);
    std::vector<std::string> expected;
    size_t lasting = 0;
    for (const auto& [name, item] : model_) {
      if (name.first != database) continue;
      expected.push_back(name.second);
      lasting += item.expires_at == kNever ? 1 : 0;
    }
    RC_ASSERT(end == Cursor{0});
    RC_ASSERT(scanned == expected);
    const Stats stats = store_.stats();
    RC_ASSERT(stats.items_by_database[database] - stats.expiring_by_database[database] == lasting);
  }

  const size_t memory_;
  const Evict evict_;
  TestStore store_;
  Coverage& coverage_;
  std::map<Name, Expected> model_;
  const SampleValues values_;
  std::optional<size_t> kind_;
  uint32_t writes_ = 0;
  uint32_t leases_ = 0;
  Version newest_version_ = 0;
  uint64_t missed_ = 0;
  Stats last_stats_;
};

}  // namespace lull::store::model
