// Values from a file: how it is read, which key gets which line, and what fails the check.

#include "loadgen/workload/value_file.h"

#include <gmock/gmock.h>
#include <sys/mman.h>
#include <unistd.h>

#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/descriptor.h"
#include "loadgen/workload/byte_stream.h"
#include "loadgen/workload/sources.h"

namespace lull::loadgen {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using Lines = std::multiset<std::string>;

std::shared_ptr<const ValueFile> FileOf(const std::string& bytes) {
  const Descriptor file(memfd_create("values", MFD_CLOEXEC));
  EXPECT_EQ(write(file.get(), bytes.data(), bytes.size()), std::ssize(bytes));
  return std::make_shared<ValueFile>("/proc/self/fd/" + std::to_string(file.get()));
}

std::string GeneratedKey(uint64_t index, size_t size = 0) {
  std::string key;
  MakeKey(index, size, key);
  return key;
}

Lines LinesOf(const std::string& bytes) {
  const auto file = FileOf(bytes);
  Lines lines;
  for (size_t i = 0; i < file->count(); ++i) lines.emplace(file->ValueOf(GeneratedKey(i)));
  return lines;
}

std::string Numbers(size_t count) {
  std::string text;
  for (size_t i = 0; i < count; ++i) text += std::to_string(i) + '\n';
  return text;
}

TEST(ValueFile, DropsOnlyLineEndsMarksAndEmptyLines) {
  for (const char* text : {"a\n b \n", "a\n b ", "a\r\n b \r\n", "a\r b \r", "\n\na\n\r\n b \n\n",
                           "\357\273\277a\n b \n"}) {
    EXPECT_EQ(LinesOf(text), (Lines{"a", " b "})) << text;
  }
  const Lines odd{"# a", "\"b\"", "\t", "c\rd", "\0\xff\x80"s, "twice", "twice"};
  std::string text;
  for (const std::string& line : odd) text += line + '\n';
  EXPECT_EQ(LinesOf(text), odd);
}

TEST(ValueFile, TakesLinesThatEndAtOrBeyondABuffersEnd) {
  for (const size_t edge : {64 * kKiB, ByteStream::kBufferSize, 3 * ByteStream::kBufferSize}) {
    for (const size_t size : {edge - 2, edge - 1, edge, edge + 1}) {
      const std::string line(size, 'x');
      EXPECT_TRUE(LinesOf(line + "\r\ny\r\n") == (Lines{line, "y"})) << size;
    }
  }
}

TEST(ValueFile, MeasuresItsValues) {
  const auto file = FileOf("a\r\n\r\nbcde\r\n");
  EXPECT_EQ(file->count(), 2);
  EXPECT_EQ(file->shortest(), 1);
  EXPECT_EQ(file->longest(), 4);
  EXPECT_EQ(file->mean_size(), 2.5);
}

TEST(ValueFile, NamesWhatIsWrong) {
  const std::map<std::string, std::string> faults{
      {"", "holds no values"},           {"\r\n\n", "holds no values"},
      {"\x1f\x8b\x08", "cut short"},     {"\3757zXZ\0\0"s, "with xz"},
      {"BZh51AY&SY..", "with bzip2"},    {"PK\3\4..", "with zip"},
      {"\x04\x22\x4d\x18..", "with LZ4"}};
  for (const auto& fault : faults) {
    EXPECT_THAT([&] { FileOf(fault.first); },
                ThrowsMessage<std::invalid_argument>(HasSubstr(fault.second)));
  }
}

TEST(ValueFile, UsesEveryLineBeforeItRepeatsOne) {
  for (size_t count = 1; count <= 100; ++count) {
    const Lines lines = LinesOf(Numbers(count));
    EXPECT_EQ(std::set(lines.begin(), lines.end()).size(), count);
  }
}

TEST(ValueFile, SpreadsPopularKeysAndTraceKeysOverTheFile) {
  const auto file = FileOf(Numbers(1000));
  std::set<int> tenths;
  std::set<std::string_view> hashed;
  for (int i = 0; i < 20; ++i) {
    tenths.insert(std::stoi(std::string(file->ValueOf(GeneratedKey(i)))) / 100);
    hashed.insert(file->ValueOf("user:" + std::to_string(i)));
  }
  EXPECT_EQ(tenths.size(), 10);
  EXPECT_GE(hashed.size(), 18);
  EXPECT_EQ(file->ValueOf(GeneratedKey(UINT64_MAX)), file->ValueOf(GeneratedKey(615, 40)));
}

TEST(ValueFile, AnotherRunAcceptsWhatWasWrittenAndNothingElse) {
  const std::string text = "first\nsecond\nthird\n";
  PrefillSource writer({.keys = 3, .value_file = FileOf(text), .keys_per_request = 3});
  const RandomSource reader({.keys = 99, .value_file = FileOf(text), .seed = 2}, 5);
  Request request;
  ASSERT_TRUE(writer.Next(request));
  for (const Request::Item& item : request.items) {
    const auto accepts = [&](const std::string& value) {
      return reader.IsIntact({.key = item.key, .value = value});
    };
    for (const Request::Item& other : request.items) {
      EXPECT_EQ(accepts(other.value), &other == &item);
    }
    EXPECT_FALSE(accepts(item.value + '\n'));
    for (size_t at = 0; at < item.value.size(); ++at) {
      std::string flipped = item.value;
      flipped[at] ^= 1;
      EXPECT_FALSE(accepts(flipped));
      EXPECT_FALSE(accepts(item.value.substr(0, at)));
    }
  }
}

TEST(ValueFile, APrefillSendsALongLineAloneAndSkipsNoKey) {
  const auto file = FileOf(Numbers(9) + std::string(500, 'x'));
  PrefillSource source({.keys = 30, .value_file = file, .keys_per_request = 8}, 100);
  std::set<std::string> keys;
  size_t requests = 0;
  for (Request request; source.Next(request); ++requests) {
    for (const Request::Item& item : request.items) {
      EXPECT_TRUE(keys.insert(item.key).second);
      EXPECT_TRUE(item.value.size() == 1 || request.items.size() == 1);
    }
  }
  EXPECT_EQ(keys.size(), 30);
  EXPECT_LE(requests, 10);
}

}  // namespace
}  // namespace lull::loadgen
