// Dictionary blocks and compressed records, sound and otherwise.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sstream>
#include <string>

#include "tests/snapshot/compressed_parts.h"
#include "tests/snapshot/hand_made_file.h"
#include "tests/snapshot/round_trip.h"

namespace lull::snapshot {
namespace {

using testing::StartsWith;

store::StoreOptions OptionsWith(bool compress) {
  return {.memory_limit = 8 * store::kMiB, .max_value_size = store::kMiB, .compress = compress};
}

// An empty argument stands for no block.
std::string FileOf(const std::string& dictionary, const std::string& record, uint32_t format = 3) {
  HandMadeFile file(format);
  if (!dictionary.empty()) file.AddBlock(BlockType::kDictionary, dictionary);
  if (!record.empty()) file.AddBlock(BlockType::kItems, record);
  file.AddEnd(record.empty() ? 0 : 1);
  return file.bytes();
}

std::string FaultOf(const std::string& bytes) {
  std::istringstream file(bytes);
  try {
    Decode(file, [](const Stretch&) {});
    return "";
  } catch (const Unusable& fault) {
    return fault.what();
  }
}

std::string RawPrefix(size_t original_size, store::DictionaryNumber number) {
  return Raw(store::Compressed::PrefixFor(original_size, number));
}

class Format3 : public testing::TestWithParam<bool> {
 protected:
  store::TestStore cache_{OptionsWith(/*compress=*/GetParam())};
};

TEST_P(Format3, FixtureStillLoads) {
  cache_.Advance(store::Clock::now() - store::TestStore::now());
  EXPECT_EQ(Load(FixtureOf(3), cache_).restored, 7);
  EXPECT_EQ(cache_.Get("plain"), "value");
  EXPECT_EQ(cache_.Get("no dictionary"), std::string(5000, 'v'));
  EXPECT_EQ(cache_.Get("profile"), Profile(1));
  EXPECT_EQ(cache_.Get("flagged"), Profile(2));
  EXPECT_EQ(cache_.Peek("flagged")->flags(), 0xdeadbeef);
  EXPECT_GT(cache_.Peek("flagged")->expires_at(), store::TestStore::now() + std::chrono::years(30));
  EXPECT_EQ(cache_.Get("stale"), Profile(3));
  EXPECT_TRUE(cache_.Peek("stale")->marks().stale);
  EXPECT_EQ(cache_.Get("elsewhere", 15), Profile(4));
  EXPECT_EQ(cache_.stats().compression.items, GetParam() ? 5 : 0);
  EXPECT_EQ(cache_.stats().compression.dictionaries, GetParam() ? 1 : 0);
}

TEST_P(Format3, ForgedFrameReadsAsZeros) {
  const std::string frame = RawCompressed(Profile(1), 1).substr(3);
  const size_t size = Profile(1).size();
  for (const std::string& stored :
       {RawPrefix(size, 1) + "no frame", RawPrefix(size, 1) + frame.substr(0, frame.size() - 1),
        RawPrefix(size - 1, 1) + frame, RawPrefix(size + 1, 1) + frame,
        RawPrefix(size, 0) + frame}) {
    cache_.writer().FlushAll();
    ASSERT_EQ(Load(FileOf(RawDictionary(1), RawCompressedRecord("k", stored)), cache_).restored, 1);
    EXPECT_EQ(cache_.Get("k"), std::string(store::Compressed(stored).original_size(), '\0'));
  }
}

INSTANTIATE_TEST_SUITE_P(Compressing, Format3, testing::Bool());

TEST(Format3Faults, OfADictionaryAreRefused) {
  const std::string& content = ProfileDictionary();
  const std::string longest =
      content + std::string(store::Dictionary::kMaxSize - content.size(), 'x');
  ASSERT_EQ(FaultOf(FileOf(RawDictionary(127, longest), "")), "");
  for (const std::string& block :
       {RawDictionary(0), RawDictionary(128), RawDictionary(1, ""), RawDictionary(1, longest + "x"),
        RawDictionary(1, "no zstd dictionary"), RawDictionary(1, content.substr(0, 20))}) {
    EXPECT_THAT(FaultOf(FileOf(block, "")),
                StartsWith("is damaged: a dictionary is malformed, at byte "));
  }
  HandMadeFile file;
  file.AddBlock(BlockType::kDictionary, "");
  EXPECT_THAT(FaultOf(file.bytes()), StartsWith("is damaged: a block is too short"));
}

TEST(Format3Faults, OfACompressedValueAreRefused) {
  const auto fault_of = [](const std::string& stored) {
    return FaultOf(FileOf(RawDictionary(1), RawCompressedRecord("k", stored)));
  };
  ASSERT_EQ(fault_of(RawCompressed(Profile(1), 1)), "");
  for (const std::string& stored :
       {std::string(), std::string("ab"), RawPrefix(100, 1), RawCompressed(Profile(1), 2),
        RawPrefix(store::kShortestCompressed - 1, 1) + "frame",
        RawPrefix(100, 1) + std::string(98, 'f')}) {
    EXPECT_THAT(fault_of(stored),
                StartsWith("is damaged: a compressed value is malformed, at byte "));
  }
}

TEST(Format3Faults, IncludeADictionaryThatComesAfterItsValue) {
  HandMadeFile file;
  file.AddBlock(BlockType::kItems, RawCompressedRecord("k", RawCompressed(Profile(1), 1)));
  file.AddBlock(BlockType::kDictionary, RawDictionary(1));
  file.AddEnd(1);
  EXPECT_THAT(FaultOf(file.bytes()), StartsWith("is damaged: a compressed value is malformed"));
}

TEST(Format3Faults, IncludeCompressionInACollectionOrInAnEarlierFormat) {
  const std::string stored = RawCompressed(std::string(100, 'v'), store::kNoDictionary);
  const std::string list = RawRecord(store::Type::kList, ItemHeader::kCompressed, "k", stored);
  ASSERT_EQ(FaultOf(FileOf("", RawCompressedRecord("k", stored))), "");
  EXPECT_THAT(FaultOf(FileOf("", list)), StartsWith("is damaged: an item is malformed"));
  EXPECT_THAT(FaultOf(FileOf("", RawCompressedRecord("k", stored), 2)),
              StartsWith("is damaged: an item is malformed"));
  EXPECT_THAT(FaultOf(FileOf(RawDictionary(1), "", 2)),
              StartsWith("is damaged: a block is of no known type"));
}

}  // namespace
}  // namespace lull::snapshot
