// Values come back from zstd as they went in, within the memory that was set aside for it.

#include <gtest/gtest.h>

#include <optional>
#include <string>
#include <vector>

#include "server/store/codec/compressor.h"
#include "server/store/codec/decompressor.h"
#include "server/store/codec/training.h"
#include "tests/store/sample_values.h"
#include "tests/store/test_store.h"

namespace lull::store {
namespace {

// The parameter is the size of the dictionary.
class Codec : public testing::TestWithParam<size_t> {
 protected:
  static constexpr DictionaryNumber kNumber = kDictionaryNumbers - 1;

  std::string Trained() const {
    const std::vector<size_t> sizes(GetParam() / 100, 800);
    std::string samples;
    for (size_t i = 0; i < sizes.size(); ++i) samples += values_.Make(0, "sample", i, sizes[i]);
    return Train(samples, sizes, GetParam());
  }

  Codec() { table_[kNumber] = Dictionary::Create(memory_.region(), content_, 1); }

  const SampleValues values_;
  const std::string content_ = Trained();
  const CompressionDictionary dictionary_{content_, GetParam(), kNumber};
  const Mapping memory_{Dictionary::BytesFor(content_.size())};
  DictionaryTable table_{};
  Compressor compressor_{{kLongestCompressed, GetParam()}};
  Decompressor decompressor_{table_};
};

TEST_P(Codec, RestoresValuesOfEverySize) {
  for (size_t size = kLongestCompressed; size >= 100; size = size * 7 / 8) {
    const std::string value = values_.Make(0, "key", size, size);
    const std::optional<Compressed> compressed = compressor_.Compress(value, &dictionary_);
    ASSERT_TRUE(compressed) << size;
    EXPECT_EQ(compressed->dictionary(), kNumber);
    EXPECT_TRUE(decompressor_.DecompressToScratch(*compressed) == value) << size;
  }
}

TEST_P(Codec, WorksWithoutADictionaryAndAfterAFailure) {
  for (size_t size = kLongestCompressed; size >= kShortestCompressed; size /= 2) {
    EXPECT_FALSE(compressor_.Compress(values_.Noise("key", 0, size), &dictionary_)) << size;
    const std::string value(size, 'v');
    const std::optional<Compressed> compressed = compressor_.Compress(value, nullptr);
    ASSERT_TRUE(compressed) << size;
    EXPECT_EQ(compressed->dictionary(), kNoDictionary);
    EXPECT_TRUE(decompressor_.DecompressToScratch(*compressed) == value) << size;
  }
}

TEST_P(Codec, ReadsADamagedFrameAsZeros) {
  const std::string value = values_.Make(0, "key", 0, 500);
  const std::string whole(compressor_.Compress(value, &dictionary_).value().stored());
  EXPECT_EQ(decompressor_.DecompressToScratch(Compressed(whole)), value);
  EXPECT_EQ(decompressor_.DecompressToScratch(Compressed(whole.substr(0, whole.size() - 1))),
            std::string(500, '\0'));
}

INSTANTIATE_TEST_SUITE_P(Dictionaries, Codec, testing::Values(16 * kKiB, 32 * kKiB, 64 * kKiB));

TEST(CodecGuess, TellsNoiseFromWhatMayShrink) {
  const SampleValues values;
  size_t noise_passed = 0;
  size_t others_passed = 0;
  for (size_t i = 0; i < 1000; ++i) {
    noise_passed += Compressor::MayShrink(values.Noise("key", i, 64 + i)) ? 1 : 0;
    others_passed += Compressor::MayShrink(values.Make(i, "key", i, 64 + i)) ? 1 : 0;
  }
  EXPECT_LT(noise_passed, 10);
  EXPECT_EQ(others_passed, 1000);
}

}  // namespace
}  // namespace lull::store
