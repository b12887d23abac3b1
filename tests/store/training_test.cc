// How soon new data gets a dictionary.

#include <gtest/gtest.h>

#include <array>
#include <string>
#include <utility>

#include "server/store/compression/kinds.h"
#include "server/store/compression/packer.h"
#include "tests/store/sample_values.h"

namespace lull::store {
namespace {

using Phase = Packer::Phase;

class Training : public testing::Test {
 protected:
  static constexpr size_t kSize = 250;
  static constexpr size_t kBatch = 20 * kSize;

  Training() { packer_.Wake(0); }

  void Compress(size_t kind, size_t bytes) {
    if (packer_.phase() == Phase::kWantsSamples) packer_.BeginSampling();
    for (size_t added = 0; added < bytes; added += kSize) {
      ++version_;
      packer_.batch().Add({0, version_, 0}, values_.Make(kind, "", version_, kSize));
    }
    packer_.Run();
    packer_.ClearResult();
  }

  // Returns the bytes that it took.
  size_t CompressUntil(Phase phase, size_t kind) {
    size_t bytes = 0;
    for (; packer_.phase() != phase && bytes < 100 * sizes_.samples; bytes += kBatch) {
      Compress(kind, kBatch);
    }
    EXPECT_EQ(packer_.phase(), phase);
    return bytes;
  }

  // Returns whether a new dictionary was adopted.
  bool Train(DictionaryNumber number) {
    packer_.BeginTraining(number);
    packer_.Run();
    const bool adopted = packer_.result().to_publish != nullptr;
    packer_.ClearResult();
    return adopted;
  }

  const SampleValues values_;
  const CompressionSizes sizes_{16 * kMiB};
  Packer packer_{sizes_};
  uint64_t version_ = 0;
};

TEST_F(Training, DoesNotWaitForSamplesOfDataThatHasStoppedComing) {
  CompressUntil(Phase::kWantsTraining, 0);
  ASSERT_TRUE(Train(1));
  CompressUntil(Phase::kWantsSamples, 0);
  EXPECT_LT(CompressUntil(Phase::kWantsTraining, 1), 12 * sizes_.samples);
  EXPECT_TRUE(Train(2));
}

// The last samples, on which a dictionary is judged, are then unlike those that it was trained on.
TEST_F(Training, TriesAgainAtOnceIfTheDataChangedAsSamplingEnded) {
  CompressUntil(Phase::kWantsTraining, 0);
  ASSERT_TRUE(Train(1));
  CompressUntil(Phase::kWantsSamples, 0);
  for (size_t bytes = 0; bytes < sizes_.samples / 8 * 7; bytes += kBatch) Compress(0, kBatch);
  CompressUntil(Phase::kWantsTraining, 2);
  ASSERT_FALSE(Train(2));
  EXPECT_LT(CompressUntil(Phase::kWantsSamples, 2), sizes_.samples);
}

TEST(Kinds, RegretNewDataSoonAfterTrainingsThatGainedNothing) {
  constexpr size_t kBytes = 1'000'000;
  // The old data did not shrink, or did exactly as well as the new.
  for (const auto& [old_share, least_regret] : {std::pair(1.0, 50'000), std::pair(0.6, 500)}) {
    Kinds kinds;
    std::array<double, Kinds::kCount> shares{};
    shares.fill(old_share);
    for (int i = 0; i < 10; ++i) kinds.Assign(Kinds::Set().set(), 1, shares, /*improved=*/false);
    kinds.Note(0, kBytes, kBytes * 6 / 10);
    EXPECT_GT(kinds.regret(), least_regret);
  }
}

}  // namespace
}  // namespace lull::store
