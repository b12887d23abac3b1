// Checks the store against a plain map while it compresses, and trains for values whose kind
// shifts.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <random>

#include "tests/store/model_checker.h"

namespace lull::store::model {
namespace {

constexpr size_t kMemory = 6 * kMiB;
constexpr int kKeys = 6000;          // in each of two databases
constexpr size_t kTooLong = 60'000;  // to be compressed in a cache of that size
constexpr int kHourMs = 3'600'000;
constexpr std::array kVerbsOnKeys{Verb::kSet,    Verb::kDelete,  Verb::kTouch,
                                  Verb::kAppend, Verb::kPrepend, Verb::kLease,
                                  Verb::kGroup,  Verb::kRead,    Verb::kMultiGet};

class CompressedStoreModel : public testing::TestWithParam<Evict> {
 protected:
  int Below(int end) { return static_cast<int>(random_() % end); }

  // Some are too short to compress, and some too long.
  Action AnyAction(Verb verb, Database database) {
    constexpr std::array<size_t, 8> kSizes{20, 60, 200, 200, 700, 700, 5000, kTooLong};
    const size_t size = kSizes[random_() % kSizes.size()];
    const bool stores = verb == Verb::kSet || verb == Verb::kLease || verb == Verb::kGroup;
    const int count = stores ? std::min(300, static_cast<int>(256 * kKiB / size)) : 300;
    return {verb, database, Below(kKeys), count, 1 + Below(3), size, Below(2) * kHourMs};
  }

  // In steps, since a cache that may not evict takes more only as it compresses.
  void Fill(Database database, int count) {
    constexpr int kStep = 1000;
    const int first = Below(kKeys - count + 1);
    for (int done = 0; done < count; done += kStep) {
      const size_t size = 500 + Below(2000);
      checker_.Perform({Verb::kSet, database, first + done, kStep, 1, size, Below(2) * kHourMs});
      // The newest values are those that are being compressed.
      checker_.Perform({Verb::kAppend, database, first + done, kStep / 3, 3, 0, 0});
      checker_.AwaitCompressionAndCheck();
    }
  }

  void UseEveryVerb(Database database) {
    std::array verbs = kVerbsOnKeys;
    std::ranges::shuffle(verbs, random_);
    for (const Verb verb : verbs) checker_.Perform(AnyAction(verb, database));
  }

  void RunRound(size_t round) {
    const Database database = round % 2 == 0 ? 0 : 15;
    checker_.set_kind(round);
    Fill(database, round % 4 == 0 ? kKeys : kKeys / 2);
    UseEveryVerb(0);
    UseEveryVerb(15);
    if (round % 4 == 1) checker_.Perform({Verb::kWait, 0, 0, 0, 0, 0, kHourMs});
    if (round % 4 == 2) checker_.Perform({Verb::kFlush, 15, 0, 0, 0, 0, 0});
    if (round % 4 == 3) checker_.Perform({Verb::kFlushAll, 0, 0, 0, 0, 0, 0});
    checker_.AwaitCompressionAndCheck();
  }

  // The rounds fill the cache only if compression falls behind. This fills it in any case.
  void RunOutOfMemory() {
    constexpr int kCount = kMemory / kTooLong;
    checker_.Perform({Verb::kSet, 15, 2 * kKeys, kCount, 1, kTooLong, 0});
    UseEveryVerb(0);
    checker_.AwaitCompressionAndCheck();
  }

  std::mt19937 random_{1};
  Coverage coverage_;
  Checker checker_{{.memory_limit = kMemory,
                    .max_value_size = kMemory / 4,
                    .hash_seed = 1,
                    .evict = GetParam(),
                    .compress = true},
                   coverage_};
};

TEST_P(CompressedStoreModel, AgreesWithAPlainMap) {
  try {
    for (size_t round = 0; round < 5; ++round) RunRound(round);
    RunOutOfMemory();
  } catch (const rc::detail::CaseResult& failure) {
    // Timing decides what is compressed when, so rapidcheck could not shrink a run.
    FAIL() << failure.description;
  }
  for (const Verb verb : kVerbsOnKeys) {
    EXPECT_GT(coverage_.on_compressed[verb], 100) << "verb " << static_cast<int>(verb);
  }
  EXPECT_GT(coverage_.on_compressed[Verb::kFlush], 100);
  EXPECT_GT(coverage_.on_compressed[Verb::kFlushAll], 100);
  EXPECT_GT(coverage_.expiries, 100);
  EXPECT_GT(GetParam() == Evict::kAll ? coverage_.evictions : coverage_.refusals, 0);
  const CompressionStats& stats = checker_.stats().compression;
  EXPECT_GT(stats.compressions, 5000);
  EXPECT_GT(stats.decompressions, 5000);
  EXPECT_GT(stats.trainings, 2);
}

INSTANTIATE_TEST_SUITE_P(Evicting, CompressedStoreModel, testing::Values(Evict::kAll, Evict::kNone),
                         [](const auto& each) {
                           return each.param == Evict::kAll ? "All" : "None";
                         });

}  // namespace
}  // namespace lull::store::model
