// Checks the store against a plain map, under random runs of operations.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <map>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "tests/store/test_store.h"

namespace lull::store {
namespace {

using std::chrono::milliseconds;

enum class Verb : uint8_t { kSet, kDelete, kTouch, kAppend, kRead, kWait, kFlush };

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

std::ostream& operator<<(std::ostream& out, const Action& action) {
  return out << "verb " << static_cast<int>(action.verb) << " db " << int{action.database}
             << " keys " << action.first << "+" << action.count << "x" << action.stride << " size "
             << action.value_size << " ttl " << action.ttl_ms;
}

rc::Gen<Action> AnyAction() {
  namespace gen = rc::gen;
  return gen::resize(
      rc::kNominalSize,
      gen::construct<Action>(gen::weightedElement<Verb>({{20, Verb::kSet},
                                                         {5, Verb::kDelete},
                                                         {4, Verb::kTouch},
                                                         {2, Verb::kAppend},
                                                         {5, Verb::kRead},
                                                         {4, Verb::kWait},
                                                         {1, Verb::kFlush}}),
                             gen::element<Database>(0, 0, 0, 15), gen::inRange(0, 6000),
                             gen::inRange(1, 4000), gen::inRange(1, 4),
                             gen::element<size_t>(0, 7, 40, 200, 200, 700, 5000, 40'000, 300'000),
                             gen::element(0, 0, 300, 1000, 5000)));
}

// How often the runs reached each mechanism, so that the test cannot pass by missing them.
struct Coverage {
  uint64_t evictions = 0;
  uint64_t expiries = 0;
  uint64_t refusals = 0;
  uint64_t moves = 0;
  uint64_t index_growths = 0;
  uint64_t index_shrinks = 0;
};

class Checker {
 public:
  Checker(size_t memory, Evict evict, uint64_t seed, Coverage& coverage)
      : memory_(memory), evict_(evict), store_(memory, evict, seed), coverage_(coverage) {}

  void Perform(const Action& action) {
    if (action.verb == Verb::kWait) {
      store_.Advance(milliseconds(action.ttl_ms + 250));
      std::erase_if(model_,
                    [](const auto& item) { return item.second.expires_at <= TestStore::now(); });
    } else if (action.verb == Verb::kFlush) {
      store_.writer().Flush(action.database);
      std::erase_if(model_, [&](const auto& item) { return item.first.first == action.database; });
    } else {
      const size_t count = std::min<size_t>(action.count, memory_ / (action.value_size + 1));
      for (size_t i = 0; i < count; ++i) {
        Apply(action, {action.database, std::to_string(action.first + i * action.stride)});
      }
    }
    if (action.count % 2 == 0) store_.Settle();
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
  };

  void Apply(const Action& action, const Name& name) {
    const Key key = store_.K(name.second, name.first);
    const Time expires_at =
        action.ttl_ms == 0 ? kNever : TestStore::now() + milliseconds(action.ttl_ms);
    const bool present = Check(name);
    Writer& writer = store_.writer();
    if (action.verb == Verb::kSet) {
      Expected item{std::to_string(++writes_), 0, writes_ % 3 * writes_, expires_at};
      item.value.resize(action.value_size, static_cast<char>(writes_));
      const uint64_t evictions = store_.evictions();
      const WriteResult result = writer.Set(key, item.value, {{}, item.flags, expires_at});
      if (result.outcome == Outcome::kNoRoom) return CheckRefusal(item.value.size(), evictions);
      item.version = NewVersion(result);
      model_[name] = std::move(item);
    } else if (action.verb == Verb::kDelete) {
      RC_ASSERT(writer.Delete(key).done() == present);
      model_.erase(name);
    } else if (action.verb == Verb::kTouch) {
      if (!writer.Touch(key, expires_at).done()) return;  // Check() demands the reason
      RC_ASSERT(present);
      model_[name].expires_at = expires_at;
      model_[name].last_seen_at = nullptr;
    } else if (action.verb == Verb::kAppend) {
      Append(key, name);
    } else {
      RC_ASSERT(store_.Get(name.second, name.first).has_value() == present);
    }
  }

  void Append(const Key& key, const Name& name) {
    const WriteResult result =
        store_.writer().Update(key, [](const std::optional<Entry>& old, Draft& draft) {
          if (!old) return Outcome::kAbsent;
          draft = old->ToDraft();
          draft.gap = 2;
          draft.tail = "end";
          return Outcome::kDone;
        });
    if (!result.done()) return;
    Expected& item = model_.at(name);
    item.value.append("\0\0end", 5);
    item.version = NewVersion(result);
    item.last_seen_at = nullptr;
  }

  // Only a full cache refuses, and it evicts nothing to find that out.
  void CheckRefusal(size_t value_size, uint64_t evictions_before) {
    const Stats stats = store_.stats();
    RC_ASSERT(evict_ != Evict::kAll);
    RC_ASSERT(stats.memory.items + stats.memory.index + value_size > memory_ * 4 / 5);
    RC_ASSERT(stats.changes.evictions == evictions_before);
    ++coverage_.refusals;
  }

  Version NewVersion(WriteResult result) {
    RC_ASSERT(result.done());
    RC_ASSERT(result.version > newest_version_);
    RC_ASSERT(store_.stats().memory.total() <= memory_);
    return newest_version_ = result.version;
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
  uint32_t writes_ = 0;
  Version newest_version_ = 0;
  uint64_t missed_ = 0;
  Stats last_stats_;
};

Coverage RunModel(Evict evict, size_t actions) {
  // RC_PARAMS, if it is set, gives other seeds and longer runs.
  setenv("RC_PARAMS", "seed=1 max_success=12", 0);  // NOLINT(concurrency-mt-unsafe): one thread
  Coverage coverage;
  EXPECT_TRUE(rc::check([&] {
    Checker checker(*rc::gen::element(2 * kMiB, 3 * kMiB, 8 * kMiB), evict,
                    *rc::gen::arbitrary<uint64_t>(), coverage);
    for (const Action& action : *rc::gen::container<std::vector<Action>>(actions, AnyAction())) {
      checker.Perform(action);
    }
  }));
  return coverage;
}

TEST(StoreModel, AgreesWithAPlainMap) {
  const Coverage coverage = RunModel(Evict::kAll, 30);
  EXPECT_GT(coverage.evictions, 1000);
  EXPECT_GT(coverage.expiries, 1000);
  EXPECT_GT(coverage.moves, 1000);
  EXPECT_GT(coverage.index_growths, 10);
  EXPECT_GT(coverage.index_shrinks, 10);
}

TEST(StoreModel, LosesNoItemWithoutATtlIfOnlyExpiringOnesMayBeEvicted) {
  const Coverage coverage = RunModel(Evict::kExpiring, 15);
  EXPECT_GT(coverage.evictions, 1000);
  EXPECT_GT(coverage.refusals, 1000);
  EXPECT_GT(coverage.moves, 1000);
}

TEST(StoreModel, LosesNoItemIfNoneMayBeEvicted) {
  const Coverage coverage = RunModel(Evict::kNone, 24);
  EXPECT_EQ(coverage.evictions, 0);
  EXPECT_GT(coverage.expiries, 1000);
  EXPECT_GT(coverage.refusals, 1000);
  EXPECT_GT(coverage.moves, 1000);
}

}  // namespace
}  // namespace lull::store
