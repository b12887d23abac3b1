#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/units.h"

namespace lull::loadgen {

// Real values: the lines of a file, held in memory. They must be sent unchanged, so they cannot
// carry a checksum. Instead a key always has the same line, which depends on nothing but the key
// and the file. So any thread, process or later run can check what another wrote.
class ValueFile {
 public:
  static constexpr size_t kMaxBytes = 4 * kGiB;
  static constexpr size_t kMaxValues = 100'000'000;

  // Reads all of a file or pipe, in any form that OpenText takes. Line ends and empty lines are
  // dropped. Throws std::invalid_argument, naming the file.
  explicit ValueFile(std::string path);

  // Any count() generated keys in a row have different lines. Other keys get theirs by a hash.
  std::string_view ValueOf(std::string_view key) const;
  // Compares checksums, which spares a read the cache misses of fetching the line.
  bool IsValueOf(std::string_view key, std::string_view value) const;

  const std::string& path() const { return path_; }
  size_t count() const { return bounds_.size() - 1; }
  size_t shortest() const { return shortest_; }
  size_t longest() const { return longest_; }
  double mean_size() const {
    return static_cast<double>(bounds_.back()) / static_cast<double>(count());
  }

 private:
  size_t LineOf(std::string_view key) const;
  void Read();
  // What has been read since the last value, without the CR of a CRLF.
  std::string_view PendingLine() const;
  void EndLine();

  const std::string path_;
  std::string bytes_;              // the values, end to end
  std::vector<size_t> bounds_{0};  // value i lies between bounds i and i + 1
  std::vector<uint64_t> checksums_;
  size_t shortest_ = kMaxBytes;
  size_t longest_ = 0;
  size_t stride_ = 1;  // lines from one generated key's value to the next's
};

}  // namespace lull::loadgen
