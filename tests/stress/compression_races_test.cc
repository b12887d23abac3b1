// Races of compression that are too rare to leave to chance, each set up step by step.

#include <gtest/gtest.h>

#include <future>
#include <string>
#include <thread>

#include "tests/store/await_compression.h"
#include "tests/store/sample_values.h"
#include "tests/store/test_store.h"
#include "tests/support/patience.h"

namespace lull::store {
namespace {

class CompressionRace : public testing::Test {
 protected:
  static constexpr size_t kMemory = 16 * kMiB;
  static constexpr size_t kKeys = 10'000;  // which fill over half of it

  std::string ValueOf(size_t key, size_t kind, uint64_t generation = 0) const {
    return values_.Make(kind, std::to_string(key), generation, 950);
  }

  void Fill(size_t kind, uint64_t generation = 0) {
    for (size_t key = 0; key < kKeys; ++key) {
      cache_.Set(std::to_string(key), ValueOf(key, kind, generation));
    }
  }

  // The first that is compressed with a dictionary, or kKeys.
  size_t KeyWithADictionary() {
    for (size_t key = 0; key < kKeys; ++key) {
      if (cache_.Peek(std::to_string(key))->value().dictionary() != nullptr) return key;
    }
    return kKeys;
  }

  const SampleValues values_;
  TestStore cache_{StoreOptions{
      .memory_limit = kMemory, .max_value_size = kMiB, .hash_seed = 1, .compress = true}};
};

TEST_F(CompressionRace, AValueThatIsReplacedWhileItIsCompressedStaysReplaced) {
  Fill(0);
  ASSERT_TRUE(Eventually([&] {
    // One slice at a time, so that the rest of the batch is still to be installed.
    cache_.writer().Maintain();
    return cache_.stats().compression.items > 100;
  }));
  Fill(0, 1);
  ASSERT_TRUE(AwaitCompression(cache_));
  EXPECT_GT(cache_.stats().compression.items, 100);
  for (size_t key = 0; key < kKeys; ++key) {
    ASSERT_TRUE(cache_.Get(std::to_string(key)) == ValueOf(key, 0, 1)) << key;
  }
}

TEST_F(CompressionRace, AReaderKeepsItsDictionaryThoughAnotherTakesItsPlace) {
  Fill(0);
  ASSERT_TRUE(AwaitCompression(cache_));
  const size_t held = KeyWithADictionary();
  ASSERT_LT(held, kKeys);
  // The next fill must find room without a grace period.
  for (size_t key = 0; key < kKeys; ++key) {
    if (key != held) cache_.writer().Delete(cache_.K(std::to_string(key)));
  }
  ASSERT_TRUE(Eventually([&] {
    cache_.Settle();
    return cache_.stats().memory.total() < kMemory / 4;
  }));

  std::promise<void> found;
  std::promise<void> retrained;
  std::future<std::string> read = std::async(std::launch::async, [&] {
    rcu::ReaderThread thread;
    const Reader reader(cache_.store());
    const rcu::ReadScope scope(thread);
    const Lookup lookup = reader.Open(scope).Find(cache_.K(std::to_string(held)));
    found.set_value();
    EXPECT_EQ(retrained.get_future().wait_for(kPatience), std::future_status::ready);
    return lookup.entry->value().ToString();
  });
  found.get_future().wait();
  cache_.writer().FlushAll();
  Fill(1);
  EXPECT_TRUE(Eventually([&] {
    cache_.Settle();
    return KeyWithADictionary() < kKeys;
  }));
  retrained.set_value();
  EXPECT_TRUE(read.get() == ValueOf(held, 0));
}

}  // namespace
}  // namespace lull::store
