// A program of its own, since it replaces the allocator.

#include <gtest/gtest.h>
#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <new>
#include <sstream>
#include <string>

#include "common/units.h"
#include "server/snapshot/decoder.h"
#include "tests/snapshot/hand_made_file.h"

namespace {

// Signed, since what a test frees may be older than its count.
ptrdiff_t allocated = 0;
ptrdiff_t peak = 0;

}  // namespace

void* operator new(size_t size) {
  void* const block = std::malloc(size);
  if (block == nullptr) throw std::bad_alloc();
  allocated += static_cast<ptrdiff_t>(malloc_usable_size(block));
  peak = std::max(peak, allocated);
  return block;
}

[[gnu::noinline]] void operator delete(void* block) noexcept {
  allocated -= static_cast<ptrdiff_t>(malloc_usable_size(block));
  std::free(block);
}

void operator delete(void* block, size_t /*size*/) noexcept { operator delete(block); }

namespace lull::snapshot {
namespace {

constexpr size_t kFixedAllowance = 512 * kKiB;

std::string Item(uint32_t value_size) {
  return Raw(ItemHeader{0, 0, 0, 0, value_size, 0, 1, 0}) + std::string(value_size, 'v');
}

class DecoderMemory : public testing::Test, protected HandMadeFile {
 protected:
  // Gives the number of items, or the fault.
  std::string DecodeWithinTheFilesSize() {
    std::istringstream file(bytes());
    std::string outcome;
    allocated = peak = 0;
    try {
      size_t items = 0;
      Decode(file, [&](const Stretch& stretch) { items += stretch.records.size(); });
      outcome = std::to_string(items) + " items";
    } catch (const Unusable& fault) {
      outcome = fault.what();
    }
    EXPECT_GT(peak, 0);
    EXPECT_LE(peak, bytes().size() + kFixedAllowance);
    return outcome;
  }
};

TEST_F(DecoderMemory, IsNotTakenForABlockThatIsOnlyDeclared) {
  AddHeader(kGiB);
  EXPECT_EQ(DecodeWithinTheFilesSize(), "is damaged: it is cut short, at byte 46");
}

TEST_F(DecoderMemory, DoesNotDoubleAsBlocksGrow) {
  AddBlock(BlockType::kItems, Item(4 * kMiB));
  AddBlock(BlockType::kItems, Item(4 * kMiB + 1));
  AddEnd(2);
  EXPECT_EQ(DecodeWithinTheFilesSize(), "2 items");
}

TEST_F(DecoderMemory, DoesNotGrowWithTheItemsInABlock) {
  std::string items;
  for (int i = 0; i < 100'000; ++i) items += Item(0);
  AddBlock(BlockType::kItems, items);
  AddEnd(100'000);
  EXPECT_EQ(DecodeWithinTheFilesSize(), "100000 items");
}

}  // namespace
}  // namespace lull::snapshot
