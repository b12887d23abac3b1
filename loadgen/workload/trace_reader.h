#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "loadgen/workload/byte_stream.h"
#include "loadgen/workload/request.h"

namespace lull::loadgen {

enum class TraceFormat : uint8_t { kDetect, kKeys, kTwitter };

struct TraceRow {
  Request::Kind kind = Request::Kind::kRead;
  std::string_view key{};       // valid until the next row is read
  size_t value_size = 0;        // 0 if the trace does not say
  std::chrono::seconds ttl{0};  // likewise
};

// Streams a trace in constant memory. Throws std::invalid_argument, naming the file and the line.
class TraceReader {
 public:
  TraceReader(std::string path, TraceFormat format);

  std::optional<TraceRow> Next();

  // Known once a row has been read.
  bool has_only_keys() const { return format_ == TraceFormat::kKeys; }

 private:
  void SkipPreamble();
  std::optional<std::string_view> NextLine();
  // These give nullopt for a line that holds no request.
  std::optional<TraceRow> Parse(std::string_view line);
  std::optional<TraceRow> ParseKey(std::string_view line, bool is_first) const;

  const std::string path_;
  const bool detects_format_;
  TraceFormat format_;
  std::unique_ptr<ByteStream> text_;
  uint64_t line_number_ = 0;
  bool has_rows_ = false;
  std::optional<char> separator_;  // set by the first line that is not blank
};

}  // namespace lull::loadgen
