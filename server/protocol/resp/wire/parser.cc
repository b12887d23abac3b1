#include "server/protocol/resp/wire/parser.h"

#include <algorithm>
#include <array>

#include "common/printable.h"
#include "server/protocol/http_guard.h"
#include "server/protocol/resp/wire/inline_command.h"

namespace lull::protocol::resp {
namespace {

constexpr size_t kNotFound = std::string_view::npos;
constexpr size_t kLineEndSize = 2;
// This many arguments may overdraw the budget, so that small requests are always served.
constexpr size_t kFewArguments = 16;
constexpr size_t kSmallInlineText = 2048;

// Reads a whole line such as "$12\r\n" and moves past it. Nothing if it is in any way unusual.
inline std::optional<size_t> TakeUsualLength(const char*& next, const char* end, char type) {
  constexpr ptrdiff_t kMostDigits = 9;
  if (end - next < 4 || *next != type) return std::nullopt;
  const char* const first = next + 1;
  const char* const last = first + std::min(end - first - 2, kMostDigits);
  const char* digit = first;
  size_t length = 0;
  for (; digit < last && *digit >= '0' && *digit <= '9'; ++digit) {
    length = length * 10 + (*digit - '0');
  }
  if (*digit != '\r' || digit == first || (*first == '0' && digit > first + 1)) return std::nullopt;
  next = digit + kLineEndSize;
  return length;
}

}  // namespace

Parser::Parser(BufferAccount& account, size_t max_request_size, size_t max_bulk_size)
    : max_request_size_(max_request_size),
      max_bulk_size_(max_bulk_size),
      arguments_(account, 128),
      inline_text_(account, kSmallInlineText) {}

Parser::Result Parser::Next(std::string_view input) {
  if (progress_.count > 0) return PassArguments(input);
  if (input.front() != '*') return TakeInline(input);
  if (progress_.searched == 0) {
    if (const size_t size = TakeUsualArray(input)) return {Status::kRequest, size};
  }
  return TakeArray(input);
}

void Parser::Forget() {
  arguments_.Clear();
  inline_text_.Clear();
}

// The fast path: a short request, whole and well formed, in one pass. Returns its size, or 0.
size_t Parser::TakeUsualArray(std::string_view input) {
  const char* next = input.data();
  const char* const end =
      next + std::min(input.size(), max_request_size_ - kFewArguments * sizeof(std::string_view));
  const size_t count = TakeUsualLength(next, end, '*').value_or(0);
  if (count == 0 || count > kFewArguments) return 0;

  std::array<const char*, kFewArguments> starts;
  std::array<size_t, kFewArguments> sizes;
  for (size_t i = 0; i < count; ++i) {
    const char* const line = next;
    const std::optional<size_t> size = TakeUsualLength(next, end, '$');
    steps_ += next - line;
    if (!size || *size + kLineEndSize > static_cast<size_t>(end - next)) return 0;
    starts[i] = next;
    sizes[i] = *size;
    next += *size + kLineEndSize;
  }
  for (size_t i = 0; i < count; ++i) arguments_.Add({starts[i], sizes[i]});
  return next - input.data();
}

Parser::Result Parser::TakeArray(std::string_view input) {
  const Line line = ReadLengthLine(input);
  if (line.end == 0) return AwaitLine(input, "too big mbulk count string");
  if (!line.number || *line.number > kMaxArguments) return Fail("invalid multibulk length");
  if (*line.number <= 0) return Finish(Status::kSkipped, line.end);
  progress_ = {.offset = line.end, .count = *line.number, .remaining = *line.number};
  return PassArguments(input);
}

// Checks the arguments as they arrive and keeps none, since the input may move meanwhile.
Parser::Result Parser::PassArguments(std::string_view input) {
  while (progress_.remaining > 0 && progress_.offset < input.size()) {
    const Line line = ReadLengthLine(input);
    if (line.end == 0) return AwaitLine(input, "too big bulk count string");
    if (const char type = input[progress_.offset]; type != '$') {
      const bool is_line_end = type == '\r' || type == '\n';
      return Fail("expected '$', got '" + (is_line_end ? " " : Printable({&type, 1})) + "'");
    }
    if (!line.number || static_cast<uint64_t>(*line.number) > max_bulk_size_) {
      return Fail("invalid bulk length");
    }
    progress_.offset = line.end + *line.number + kLineEndSize;
    progress_.searched = 0;
    --progress_.remaining;
    // With its table of arguments, or a request of tiny ones could wait for more than there is.
    const size_t size = progress_.offset + progress_.count * sizeof(std::string_view);
    if (size > max_request_size_ && !progress_.skipping) {
      progress_.skipping = true;
      return Discard(Status::kOversized, input);
    }
  }
  if (progress_.skipping) return Discard(Status::kSkipped, input);
  if (progress_.remaining > 0 || progress_.offset > input.size()) {
    return {Status::kIncomplete, progress_.offset};
  }
  return CollectArguments(input.substr(0, progress_.offset));
}

Parser::Result Parser::CollectArguments(std::string_view request) {
  const auto count = static_cast<size_t>(progress_.count);
  if (count > kFewArguments && !arguments_.TryReserve(count)) return {Status::kStarved};
  progress_ = {};
  progress_ = {.offset = ReadLengthLine(request).end};
  for (size_t i = 0; i < count; ++i) {
    const Line line = ReadLengthLine(request);
    arguments_.Add(request.substr(line.end, *line.number));
    progress_ = {.offset = line.end + *line.number + kLineEndSize};
  }
  return Finish(Status::kRequest, request.size());
}

Parser::Result Parser::TakeInline(std::string_view input) {
  const size_t newline = FindInLine(input, '\n');
  if (newline == kNotFound) return AwaitLine(input, "too big inline request");
  std::string_view line = input.substr(0, newline);
  if (line.ends_with('\r')) line.remove_suffix(1);
  if (LooksLikeHttp(line)) return {Status::kHttp};

  // Earlier words point into the text, so it may not move.
  if (!inline_text_.empty() && line.size() > inline_text_.room()) return {Status::kStarved};
  if (line.size() > kSmallInlineText &&
      !(inline_text_.TryReserve(line.size()) && arguments_.TryReserve(line.size() / 2 + 1))) {
    return {Status::kStarved};
  }
  const size_t earlier = arguments_.size();
  steps_ += line.size();
  if (!SplitInline(line, inline_text_.Extend(line.size()), arguments_)) {
    return Fail("unbalanced quotes in request");
  }
  return Finish(arguments_.size() > earlier ? Status::kRequest : Status::kSkipped, newline + 1);
}

// Goes on from where the last search of this line stopped. Returns an offset within the line.
size_t Parser::FindInLine(std::string_view input, char terminator) {
  const std::string_view line = input.substr(progress_.offset, max_line_size_ + 1);
  const size_t found = line.find(terminator, progress_.searched);
  const size_t searched = std::min(found, line.size());
  steps_ += searched - progress_.searched + 1;
  progress_.searched = searched;
  return found;
}

// Like Redis, it passes over the byte that should be a line feed.
Parser::Line Parser::ReadLengthLine(std::string_view input) {
  const size_t size = FindInLine(input, '\r');
  if (size == kNotFound || progress_.offset + size + kLineEndSize > input.size()) return {};
  const std::string_view digits = input.substr(progress_.offset + 1, std::max<size_t>(size, 1) - 1);
  return {ParseInteger(digits), progress_.offset + size + kLineEndSize};
}

Parser::Result Parser::AwaitLine(std::string_view input, std::string_view if_too_long) {
  if (progress_.searched > max_line_size_) return Fail(if_too_long);
  if (progress_.skipping && progress_.offset > 0) return Discard(Status::kSkipped, input);
  return {Status::kIncomplete};
}

// Uses up as much of an oversized request as has been passed and has arrived.
Parser::Result Parser::Discard(Status status, std::string_view input) {
  const size_t size = std::min(progress_.offset, input.size());
  progress_.offset -= size;
  if (progress_.offset == 0 && progress_.remaining == 0) progress_ = {};
  return {status, size};
}

Parser::Result Parser::Finish(Status status, size_t size) {
  progress_ = {};
  return {status, size};
}

Parser::Result Parser::Fail(std::string_view problem) {
  problem_ = problem;
  return {Status::kMalformed};
}

}  // namespace lull::protocol::resp
