#include "loadgen/workload/trace_reader.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "common/ascii.h"
#include "common/decimal.h"
#include "loadgen/workload/workload.h"

namespace lull::loadgen {
namespace {

constexpr size_t kMaxLineBytes = 16 * kKiB;
constexpr size_t kMaxPreambleLines = 32;
constexpr std::string_view kSeparators = ",;\t";
constexpr std::string_view kColumnList =
    "timestamp, key, key size, value size, client id, operation, TTL";

enum Column : uint8_t { kTime, kKey, kKeySize, kValueSize, kClient, kOperation, kTtl, kColumns };
using Fields = std::array<std::string_view, kColumns>;

[[noreturn]] void Reject(const std::string& fault) { throw std::invalid_argument(fault); }

std::string Quoted(std::string_view text) {
  constexpr size_t kMaxQuotedBytes = 60;
  return std::string("'").append(text.substr(0, kMaxQuotedBytes)).append("'");
}

std::string_view Unquote(std::string_view field) {
  field = Trim(field);
  const bool is_quoted = field.size() >= 2 && field.starts_with('"') && field.ends_with('"');
  return is_quoted ? field.substr(1, field.size() - 2) : field;
}

// Ignores the case of `text`.
bool Spells(std::string_view text, std::string_view word) {
  return std::ranges::equal(text, word, {}, ToLower);
}

char LikeliestSeparator(std::string_view line) {
  return std::ranges::max(kSeparators, {}, [&](char c) { return std::ranges::count(line, c); });
}

// Twitter's keys may hold the separator, so the key is what the other columns leave.
std::optional<Fields> Split(std::string_view line, char separator) {
  while (line.ends_with(separator)) line.remove_suffix(1);  // a spreadsheet's unused columns
  Fields fields;
  for (size_t column = kTtl; column >= kKey; --column) {
    const size_t at = column == kKey ? line.find(separator) : line.rfind(separator);
    if (at == std::string_view::npos) return std::nullopt;
    fields[column] = Unquote(line.substr(at + 1));
    line = line.substr(0, at);
  }
  fields[kTime] = Unquote(line);
  return fields;
}

std::optional<Request::Kind> KindOf(std::string_view operation) {
  if (Spells(operation, "get") || Spells(operation, "gets")) return Request::Kind::kRead;
  if (Spells(operation, "delete")) return Request::Kind::kDelete;
  for (const char* name : {"set", "add", "replace", "cas", "append", "prepend", "incr", "decr"}) {
    if (Spells(operation, name)) return Request::Kind::kWrite;
  }
  return std::nullopt;
}

bool IsHeader(const Fields& fields) {
  constexpr std::array<std::string_view, kColumns> kBeginnings{"time",   "",   "key", "val",
                                                               "client", "op", "ttl"};
  return std::ranges::equal(fields, kBeginnings, [](auto field, auto beginning) {
    return Spells(field.substr(0, beginning.size()), beginning);
  });
}

bool IsKeysHeader(std::string_view line) {
  return Spells(Unquote(line), "key") || Spells(Unquote(line), "keys");
}

bool IsTwitterHeader(std::string_view line) {
  const std::optional<Fields> fields = Split(line, LikeliestSeparator(line));
  return fields && IsHeader(*fields);
}

bool IsTwitterRow(std::string_view line) {
  const std::optional<Fields> fields = Split(line, LikeliestSeparator(line));
  return fields && KindOf((*fields)[kOperation]);
}

// Spreadsheets save an empty row as its separators.
bool IsBlank(std::string_view line) { return line.find_first_not_of(" \t,;") == line.npos; }

// Takes a line and its end off `text`. A zero byte ends a line too, and is left.
std::string_view TakeLine(std::string_view& text) {
  const auto ends_line = [](char c) { return c == '\n' || c == '\r' || c == '\0'; };
  const std::string_view line(text.begin(), std::ranges::find_if(text, ends_line));
  text.remove_prefix(line.size());
  if (text.starts_with('\r')) text.remove_prefix(1);
  if (text.starts_with('\n')) text.remove_prefix(1);
  return line;
}

// How many lines of title and comment `text` begins with. Any line could be a key, so they count
// only above a header, or as comments above a table. And since a key could be "key", that header
// has only comments and phrases above it.
size_t PreambleLines(std::string_view text, TraceFormat format) {
  const bool may_be_table = format != TraceFormat::kKeys;
  bool may_be_keys = format != TraceFormat::kTwitter;
  bool all_comments = true;
  for (size_t count = 0; count <= kMaxPreambleLines && !text.empty(); ++count) {
    const std::string_view line = TakeLine(text);
    if (IsBlank(line) || line.starts_with("sep=") || Unquote(line).starts_with('#')) continue;
    if ((may_be_table && IsTwitterHeader(line)) || (may_be_keys && IsKeysHeader(line)))
      return count;
    if (may_be_table && IsTwitterRow(line)) return all_comments ? count : 0;
    all_comments = false;
    may_be_keys = may_be_keys && Unquote(line).find(' ') != line.npos;
  }
  return 0;
}

uint64_t NumberIn(std::string_view field, const char* name, uint64_t most) {
  if (field.ends_with(".0")) field.remove_suffix(2);  // as data frames write whole numbers
  const std::optional<uint64_t> number = ParseDecimal<uint64_t>(field);
  if (!number || *number > most) {
    Reject(std::string(name) + " " + Quoted(field) + " is not a whole number up to " +
           std::to_string(most));
  }
  return *number;
}

std::string_view CheckedKey(std::string_view key) {
  if (key.empty()) Reject("the key is empty");
  if (key.size() > kMaxKeySize) Reject("the key is longer than " + FormatSize(kMaxKeySize));
  return key;
}

std::optional<TraceRow> ParseTwitter(std::string_view line, char separator, bool is_first) {
  const std::optional<Fields> fields = Split(line, separator);
  if (!fields) Reject("expected the columns " + std::string(kColumnList));
  if (IsHeader(*fields)) return std::nullopt;
  const std::optional<Request::Kind> kind = KindOf((*fields)[kOperation]);
  if (!kind) {
    Reject(Quoted((*fields)[kOperation]) + " is not an operation" +
           (is_first ? "; the columns must be " + std::string(kColumnList) : ""));
  }
  NumberIn((*fields)[kKeySize], "key size", UINT32_MAX);
  const std::chrono::seconds ttl(NumberIn((*fields)[kTtl], "TTL", UINT32_MAX));
  return TraceRow{*kind, CheckedKey((*fields)[kKey]),
                  NumberIn((*fields)[kValueSize], "value size", kMaxValueSize),
                  std::min(ttl, kMaxTtl)};
}

}  // namespace

TraceReader::TraceReader(std::string path, TraceFormat format)
    : path_(std::move(path)), detects_format_(format == TraceFormat::kDetect), format_(format) {
  try {
    text_ = OpenText(path_);
    SkipPreamble();
  } catch (const std::invalid_argument& fault) {
    Reject(path_ + ": " + fault.what());
  }
}

std::optional<TraceRow> TraceReader::Next() {
  try {
    while (const std::optional<std::string_view> line = NextLine()) {
      if (const std::optional<TraceRow> row = Parse(*line)) {
        has_rows_ = true;
        return row;
      }
    }
  } catch (const std::invalid_argument& fault) {
    Reject(path_ + ", line " + std::to_string(line_number_) + ": " + fault.what());
  }
  if (!has_rows_) Reject(path_ + " holds no requests");
  return std::nullopt;
}

void TraceReader::SkipPreamble() {
  const std::string_view start = text_->Peek(kMaxLineBytes).substr(0, kMaxLineBytes);
  for (size_t count = PreambleLines(start, format_); count > 0; --count) NextLine();
}

std::optional<std::string_view> TraceReader::NextLine() {
  ++line_number_;
  const std::string_view ahead = text_->Peek(kMaxLineBytes + 2);
  if (ahead.empty()) return std::nullopt;
  std::string_view rest = ahead;
  const std::string_view line = TakeLine(rest);
  if (line.size() > kMaxLineBytes) Reject("it is longer than " + FormatSize(kMaxLineBytes));
  if (ahead.substr(line.size()).starts_with('\0')) {
    Reject("this is not text in UTF-8 or marked UTF-16, nor gzip or zstd");
  }
  text_->Skip(ahead.size() - rest.size());
  return line;
}

std::optional<TraceRow> TraceReader::Parse(std::string_view line) {
  if (IsBlank(line)) return std::nullopt;
  const bool is_first = !separator_;
  if (is_first) {
    if (line.starts_with("sep=")) return std::nullopt;  // a spreadsheet names the separator
    separator_ = LikeliestSeparator(line);
    if (detects_format_) {
      // Three are enough, so that a row which lacks a column is an error and not a key.
      const bool is_table = std::ranges::count(line, *separator_) >= 3;
      format_ = is_table ? TraceFormat::kTwitter : TraceFormat::kKeys;
    }
  }
  return has_only_keys() ? ParseKey(line, is_first) : ParseTwitter(line, *separator_, is_first);
}

std::optional<TraceRow> TraceReader::ParseKey(std::string_view line, bool is_first) const {
  if (is_first && IsKeysHeader(line)) return std::nullopt;
  if (detects_format_ && IsTwitterRow(line)) {
    Reject(
        "this is Twitter's CSV, but the first line is not; remove that, or pass "
        "--trace-format keys");
  }
  return TraceRow{.key = CheckedKey(Unquote(line))};
}

}  // namespace lull::loadgen
