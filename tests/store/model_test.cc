// Checks the store against a plain map, under random runs of operations.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>
#include <vector>

#include "tests/store/model_checker.h"

namespace lull::store::model {
namespace {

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

Coverage RunModel(Evict evict, size_t actions) {
  // RC_PARAMS, if it is set, gives other seeds and longer runs.
  setenv("RC_PARAMS", "seed=1 max_success=12", 0);  // NOLINT(concurrency-mt-unsafe): one thread
  Coverage coverage;
  EXPECT_TRUE(rc::check([&] {
    const uint64_t seed = *rc::gen::arbitrary<uint64_t>();
    const size_t memory = *rc::gen::element(2 * kMiB, 3 * kMiB, 8 * kMiB);
    Checker checker(
        {.memory_limit = memory, .max_value_size = memory / 2, .hash_seed = seed, .evict = evict},
        coverage);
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
}  // namespace lull::store::model
