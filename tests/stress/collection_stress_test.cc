// Readers go through collections while the writer edits, renames, copies, deletes and flushes them
// in a crowded memory, so that their nodes are replaced, moved and reused.

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <chrono>
#include <optional>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "server/store/store.h"
#include "server/store/writer.h"
#include "tests/store/numbered_collections.h"

namespace lull::store {
namespace {

// A collection holds consecutive numbers, and then a seal: the element whose number encodes where
// they start and end. Every edit moves the seal, so no mixture of two versions is sealed.
struct Window {
  static constexpr size_t kSpan = 1'000'000;

  static Window Sealed(size_t seal) { return {seal / kSpan - 1, seal % kSpan}; }
  size_t seal() const { return (first + 1) * kSpan + end; }

  size_t first = 0;
  size_t end = 0;
};

// Some are too long for a leaf.
size_t PaddingOf(size_t number) { return number % 61 == 60 ? number % 1500 : number % 24; }
std::string MemberOf(size_t number) {
  return std::to_string(number) + std::string(PaddingOf(number), 'p');
}

// Nothing if it is torn, or a mixture.
std::optional<Window> WindowOf(const Collection& collection) {
  const Type type = collection.type();
  std::vector<size_t> numbers;
  std::string scratch;
  bool whole = true;
  collection.ForEach([&](const Element& element) {
    const std::string_view member = element.member.View(scratch);
    size_t& number = numbers.emplace_back();
    std::from_chars(member.begin(), member.end(), number);
    whole = whole && member == MemberOf(number) &&
            (type != Type::kHash || element.value == member) &&
            (type != Type::kSortedSet || element.score() == static_cast<double>(number));
  });
  if (!whole || numbers.empty() || numbers.size() != collection.size()) return std::nullopt;
  if (type == Type::kHash || type == Type::kSet) std::ranges::sort(numbers);
  const Window window = Window::Sealed(numbers.back());
  numbers.pop_back();
  size_t next = window.first;
  whole = std::ranges::all_of(numbers, [&](size_t number) { return number == next++; }) &&
          next == window.end && (type == Type::kList || collection.Find(MemberOf(window.seal())));
  return whole ? std::optional(window) : std::nullopt;
}

class CollectionStress : public testing::TestWithParam<Evict> {
 protected:
  static constexpr size_t kLimit = 2 << 20;
  static constexpr size_t kNames = 48;
#if defined(__SANITIZE_THREAD__)
  static constexpr size_t kSteps = 250;
#elif defined(__SANITIZE_ADDRESS__)
  static constexpr size_t kSteps = 600;
#else
  static constexpr size_t kSteps = 4000;
#endif

  CollectionStress() {
    for (size_t name = 0; name < kNames; ++name) names_.push_back(std::to_string(name));
  }

  Key K(size_t name) const {
    return store_.MakeKey(name % 2, names_[name]).Seeing(Sight::kCollections);
  }
  std::optional<Entry> Peek(size_t name) { return writer_.view().Find(K(name).Peeking()).entry; }

  void Edit(size_t name) {
    const std::optional<Entry> entry = Peek(name);
    const Type type = entry ? entry->type() : kCollectionTypes[random_() % 4];
    const std::optional<Window> old = entry ? WindowOf(Collection(*entry)) : Window();
    ASSERT_TRUE(old);
    // A third of them stay around the size at which they change their form.
    const size_t most = name % 3 == 0 ? 100 : 400;
    const size_t size = old->end - old->first;
    const Window next{old->first + random_() % (size > most ? size : size / 8 + 1),
                      old->end + random_() % (most / 2)};
    CollectionEdit edit(writer_, K(name), type, {});
    if (type == Type::kList && entry) {
      edit.Erase(size, 1);
      edit.Erase(0, next.first - old->first);
    } else if (entry) {
      edit.Remove(MemberOf(old->seal()));
      for (size_t number = old->first; number < next.first; ++number) edit.Remove(MemberOf(number));
    }
    for (size_t number = old->end; number < next.end; ++number) {
      AddNumbered(edit, number, PaddingOf(number));
    }
    AddNumbered(edit, next.seal(), PaddingOf(next.seal()));
    if (random_() % 16 != 0) edit.Commit();
  }

  void Rename(size_t from, size_t to) {
    const Writer::AtomicGroup group(writer_);
    const auto plan = [&](const std::optional<Entry>& /*old*/, Draft& draft) {
      const std::optional<Entry> source = Peek(from);
      if (source) draft = source->ToDraft();
      return source ? Outcome::kDone : Outcome::kConflict;
    };
    if (writer_.Update(K(to), plan).done()) writer_.Delete(K(from));
  }

  void Copy(size_t from, size_t to) {
    const std::optional<Entry> source = Peek(from);
    if (!source) return;
    CollectionEdit edit(writer_, K(to), source->type(), {}, CollectionEdit::Start::kFromEmpty);
    edit.CopyFrom(K(from));
    edit.Commit();
  }

  struct Place {
    const char* address = nullptr;  // of a collection's first element
    Version version = 0;
    bool is_small = false;
  };
  std::vector<Place> Places() {
    std::vector<Place> places(kNames);
    for (size_t name = 0; name < kNames; ++name) {
      const std::optional<Entry> entry = Peek(name);
      if (!entry) continue;
      const Collection collection(*entry);
      places[name] = {collection.At(0).member.whole().data(), entry->version(),
                      collection.is_small()};
    }
    return places;
  }

  // No figure counts what the cleaner and the defragmenter move, so this looks for it.
  void FloodWithStrings() {
    const std::vector<Place> before = Places();
    const std::string value(random_() % 2000, 'v');
    const Time expiry = writer_.now() + std::chrono::hours(1);
    for (int i = 0; i < 60; ++i) {
      writer_.Set(store_.MakeKey(0, "s" + std::to_string(random_() % 2000)), value,
                  {.expires_at = expiry});
    }
    for (size_t slices = random_() % 30; slices > 0; --slices) writer_.Maintain();
    const std::vector<Place> after = Places();
    for (size_t name = 0; name < kNames; ++name) {
      const Place& place = after[name];
      if (place.version != before[name].version || place.address == before[name].address) continue;
      ++(place.is_small ? moved_items_ : moved_nodes_);
    }
  }

  void Step(size_t step) {
    const size_t name = random_() % kNames;
    const size_t other = (name + 1 + random_() % (kNames - 1)) % kNames;
    const size_t choice = random_() % 100;
    writer_.ReadClock();
    if (step % 700 == 50) {
      writer_.Flush(random_() % 2);
    } else if (choice < 66) {
      Edit(name);
    } else if (choice < 72) {
      choice % 2 == 0 ? Rename(name, other) : Copy(name, other);
    } else if (choice < 75) {
      writer_.Delete(K(name));
    } else if (choice < 82) {
      writer_.Touch(K(name), writer_.now() + std::chrono::milliseconds(choice == 75 ? 2 : 99'000));
    } else {
      FloodWithStrings();
    }
    writer_.Report();
    ASSERT_LE(store_.stats().memory.total(), kLimit);
  }

  void Read(size_t seed) {
    rcu::ReaderThread thread;
    const Reader reader(store_);
    std::mt19937_64 random(seed);
    for (; !done_.load(std::memory_order_relaxed) && !HasFailure(); std::this_thread::yield()) {
      {
        const rcu::ReadScope scope(thread);
        const size_t name = random() % kNames;
        const Key key = name % 4 == 0 ? K(name) : K(name).Peeking();
        if (const std::optional<Entry> entry = reader.Open(scope).Find(key).entry) {
          const Collection collection(*entry);
          // One reader holds on while the writer goes ahead.
          if (seed == 0) std::this_thread::sleep_for(std::chrono::microseconds(200));
          EXPECT_TRUE(WindowOf(collection)) << name;
          (collection.is_small() ? small_reads_ : large_reads_)
              .fetch_add(1, std::memory_order_relaxed);
        }
      }
      thread.GoOffline();
    }
  }

  bool HasMetEverything() const {
    const ChangeCounts changes = store_.stats().changes;
    return small_reads_ > 20 && large_reads_ > 100 && moved_items_ > 0 && moved_nodes_ > 0 &&
           (GetParam() == Evict::kNone ? changes.refusals : changes.evictions) > 0;
  }

  Store store_{
      {.memory_limit = kLimit, .max_value_size = kLimit / 4, .hash_seed = 1, .evict = GetParam()}};
  Writer writer_{store_, [] {}};
  std::mt19937_64 random_{1};
  std::vector<std::string> names_;
  size_t moved_items_ = 0;
  size_t moved_nodes_ = 0;
  std::atomic<size_t> small_reads_ = 0;
  std::atomic<size_t> large_reads_ = 0;
  std::atomic<bool> done_ = false;
};

TEST_P(CollectionStress, EachReadIsWholeAndOfOneInstant) {
  {
    const std::jthread slow([this] { Read(0); });
    const std::jthread quick([this] { Read(1); });
    for (size_t step = 0; step < (HasMetEverything() ? kSteps : 50'000) && !HasFailure(); ++step) {
      Step(step);
    }
    done_ = true;
  }
  EXPECT_TRUE(HasMetEverything()) << small_reads_ << " and " << large_reads_ << " reads, "
                                  << moved_items_ << " and " << moved_nodes_ << " moves";

  // Nothing is left over in the accounts.
  writer_.FlushAll();
  while (writer_.Maintain() <= writer_.now()) {
  }
  writer_.Report();
  EXPECT_EQ(store_.stats().memory.items, 0);
  EXPECT_LT(store_.stats().memory.slack, kLimit / 16);
}

INSTANTIATE_TEST_SUITE_P(Evicting, CollectionStress,
                         testing::Values(Evict::kAll, Evict::kExpiring, Evict::kNone));

}  // namespace
}  // namespace lull::store
