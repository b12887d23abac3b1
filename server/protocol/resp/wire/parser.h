#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "server/buffers/buffer.h"
#include "server/buffers/buffer_vector.h"
#include "server/protocol/resp/wire/limits.h"
#include "server/protocol/resp/wire/words.h"

namespace lull::protocol::resp {

// Finds requests in a stream of bytes: arrays of bulk strings, and inline commands.
//
// However the stream is split, it looks at each byte a bounded number of times, and at the bytes of
// a bulk string not at all. It allocates for arguments that have arrived, never for declared ones.
class Parser {
 public:
  enum class Status : uint8_t {
    kRequest,     // its words have been added to arguments()
    kSkipped,     // bytes that ask for nothing
    kOversized,   // a request past the limit; the rest of it will be skipped
    kIncomplete,  // `size` is the least that the request can come to, or 0
    kStarved,     // it needs more memory, or Forget()
    kMalformed,   // see problem(); the stream cannot go on
    kHttp,        // nor can it after this
  };

  struct Result {
    Status status;
    size_t size = 0;  // of the bytes that were used
  };

  Parser(BufferAccount& account, size_t max_request_size, size_t max_bulk_size);

  // Call it between requests.
  void SetLimits(size_t max_request_size, size_t max_line_size) {
    max_request_size_ = max_request_size;
    max_line_size_ = max_line_size;
  }

  // `input` is not empty, and starts at the first byte that was not used.
  Result Next(std::string_view input);

  // Of the requests since Forget(), end to end. They point into their input or into the parser.
  Arguments arguments() const { return arguments_.span(); }
  void Forget();

  // In Redis's words.
  std::string_view problem() const { return problem_; }
  // How many bytes it has looked at.
  uint64_t steps() const { return steps_; }

 private:
  // How far an unfinished request has been checked. Offsets are from the start of the input.
  struct Progress {
    size_t offset = 0;      // of the next line
    size_t searched = 0;    // bytes of that line that do not end it
    int64_t count = 0;      // of arguments, once declared
    int64_t remaining = 0;  // arguments not yet passed
    bool skipping = false;
  };

  struct Line {
    std::optional<int64_t> number;
    size_t end = 0;  // 0 if it is unfinished
  };

  size_t TakeUsualArray(std::string_view input);
  Result TakeArray(std::string_view input);
  Result PassArguments(std::string_view input);
  Result CollectArguments(std::string_view request);
  Result TakeInline(std::string_view input);

  size_t FindInLine(std::string_view input, char terminator);
  Line ReadLengthLine(std::string_view input);
  Result AwaitLine(std::string_view input, std::string_view if_too_long);
  Result Discard(Status status, std::string_view input);
  Result Finish(Status status, size_t size);
  Result Fail(std::string_view problem);

  size_t max_request_size_;
  size_t max_line_size_ = kMaxLineSize;
  const size_t max_bulk_size_;
  BufferVector<std::string_view> arguments_;
  Buffer inline_text_;
  Progress progress_;
  std::string problem_;
  uint64_t steps_ = 0;
};

}  // namespace lull::protocol::resp
