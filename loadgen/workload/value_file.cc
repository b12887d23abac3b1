#include "loadgen/workload/value_file.h"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <new>
#include <numbers>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>

#include "loadgen/workload/byte_stream.h"
#include "loadgen/workload/workload.h"

namespace lull::loadgen {
namespace {

// How much of a file's start is used to tell its form.
constexpr size_t kSampleBytes = 64 * kKiB;

uint64_t HashOf(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

// Values may hold any bytes, so these would otherwise pass for values that do not compress.
void RefuseOtherArchives(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> kSignatures{
      {{"\3757zXZ", "xz"}, {"BZh91AY&SY", "bzip2"}, {"PK\3\4", "zip"}, {"\4\"M\30", "LZ4"}}};
  std::string head(start.substr(0, 10));
  if (head.starts_with("BZh") && head.size() > 3) head[3] = '9';  // any block size
  for (const auto& [signature, name] : kSignatures) {
    if (!head.starts_with(signature)) continue;
    throw std::invalid_argument(std::string("it is compressed with ") + name +
                                "; unpack it, or use gzip or zstd");
  }
}

// A lone CR is part of a value, unless it is how this text ends its lines, as on an old Mac.
char LineEndOf(std::string_view start) {
  const auto has = [&](char c) { return start.find(c) != std::string_view::npos; };
  const bool is_binary = has('\0');
  // A CR in the last byte may be half of a CRLF.
  const bool has_lone_cr = has('\r') && start.find('\r') + 1 < start.size();
  return has_lone_cr && !has('\n') && !is_binary ? '\r' : '\n';
}

// Files are often sorted, so the popular keys must not take neighbouring lines. Steps of the golden
// ratio spread evenly, and one with no factor in common with `count` reaches every line.
size_t StrideFor(size_t count) {
  auto stride = static_cast<size_t>(static_cast<double>(count) / std::numbers::phi);
  while (std::gcd(stride, count) != 1) ++stride;
  return stride;
}

}  // namespace

ValueFile::ValueFile(std::string path) : path_(std::move(path)) {
  try {
    Read();
  } catch (const std::invalid_argument& fault) {
    throw std::invalid_argument(path_ + ": " + fault.what());
  } catch (const std::bad_alloc&) {
    throw std::invalid_argument(path_ + ": it does not fit in memory; use a sample of its lines");
  }
  if (count() == 0) throw std::invalid_argument(path_ + " holds no values");
  stride_ = StrideFor(count());
}

std::string_view ValueFile::ValueOf(std::string_view key) const {
  const size_t line = LineOf(key);
  return {bytes_.data() + bounds_[line], bounds_[line + 1] - bounds_[line]};
}

bool ValueFile::IsValueOf(std::string_view key, std::string_view value) const {
  return HashOf(value) == checksums_[LineOf(key)];
}

size_t ValueFile::LineOf(std::string_view key) const {
  const std::optional<uint64_t> index = IndexOfKey(key);
  return (index ? *index % count() * stride_ : HashOf(key)) % count();
}

void ValueFile::Read() {
  const std::unique_ptr<ByteStream> text = OpenText(path_);
  const std::string_view start = text->Peek(kSampleBytes).substr(0, kSampleBytes);
  RefuseOtherArchives(start);
  const char line_end = LineEndOf(start);
  std::error_code has_no_size;
  const uintmax_t file_size = std::filesystem::file_size(path_, has_no_size);
  // Growing by steps would copy it all, and take up to twice the memory.
  if (!has_no_size) bytes_.reserve(std::min<uintmax_t>(file_size, kMaxBytes));
  uint64_t line_number = 1;
  size_t bytes_read = 0;
  for (std::string_view ahead = start; !ahead.empty(); ahead = text->Peek(1)) {
    const std::string_view part = ahead.substr(0, ahead.find(line_end));
    const bool ends_line = part.size() < ahead.size();
    const size_t taken = part.size() + (ends_line ? 1 : 0);
    bytes_read += taken;
    if (bytes_read > kMaxBytes) {
      throw std::invalid_argument("it holds over " + FormatSize(kMaxBytes) +
                                  "; use a sample of its lines");
    }
    bytes_.append(part);
    text->Skip(taken);
    if (PendingLine().size() > kMaxValueSize) {
      throw std::invalid_argument("line " + std::to_string(line_number) + " is longer than " +
                                  FormatSize(kMaxValueSize));
    }
    if (!ends_line) continue;
    EndLine();
    ++line_number;
  }
  EndLine();
}

std::string_view ValueFile::PendingLine() const {
  std::string_view line = std::string_view{bytes_}.substr(bounds_.back());
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

void ValueFile::EndLine() {
  const size_t size = PendingLine().size();
  bytes_.resize(bounds_.back() + size);
  if (size == 0) return;
  if (count() == kMaxValues) {
    throw std::invalid_argument("it holds over " + std::to_string(kMaxValues) +
                                " values; use a sample of its lines");
  }
  checksums_.push_back(HashOf(std::string_view{bytes_}.substr(bounds_.back())));
  bounds_.push_back(bytes_.size());
  shortest_ = std::min(shortest_, size);
  longest_ = std::max(longest_, size);
}

}  // namespace lull::loadgen
