#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "common/decimal.h"
#include "server/buffers/buffer.h"
#include "server/store/collections/text.h"
#include "server/store/item/value.h"

namespace lull::protocol::resp {

enum class Dialect : uint8_t { kResp2 = 2, kResp3 = 3 };

// Appends values to a buffer. It overdraws the budget, so room for long ones is reserved first.
class Reply {
 public:
  // The most that a bulk string adds to its bytes.
  static constexpr size_t kBulkOverhead = 16;

  Reply(Buffer& buffer, Dialect dialect) : buffer_(buffer), resp3_(dialect == Dialect::kResp3) {}

  static size_t BulkSize(size_t size) { return 1 + CountDigits(size) + 2 + size + 2; }

  bool is_resp3() const { return resp3_; }

  void Status(std::string_view text) const { Line('+', text); }
  // The parts start with a code such as "ERR", and hold no line end.
  void Error(std::initializer_list<std::string_view> parts) const;
  void Integer(std::integral auto number) const { Line(':', Decimal(number).view()); }
  void Null() const { buffer_.Append(resp3_ ? "_\r\n" : "$-1\r\n"); }
  void NullArray() const { buffer_.Append(resp3_ ? "_\r\n" : "*-1\r\n"); }

  void Bulk(std::string_view bytes) const { EndLine(CopyBytes(bytes, BeginBulk(bytes.size()))); }
  void Bulk(const store::Value& value) const { EndLine(value.CopyTo(BeginBulk(value.size()))); }

  void Bulk(const store::Text& text) const {
    text.chain() == store::kNoNode ? Bulk(text.whole()) : ChainedBulk(text);
  }

  void Double(std::string_view digits) const { resp3_ ? Line(',', digits) : Bulk(digits); }

  // The bytes and a line end follow.
  void BulkHeader(size_t size) const { Line('$', Decimal(size).view()); }

  // A bulk string that is meant for people.
  void Text(std::string_view text) const;

  // The elements follow: for a map, a key and a value each.
  void Array(size_t size) const { Line('*', Decimal(size).view()); }
  void Set(size_t size) const { Line(resp3_ ? '~' : '*', Decimal(size).view()); }
  void Map(size_t size) const {
    Line(resp3_ ? '%' : '*', Decimal(resp3_ ? size : 2 * size).view());
  }

 private:
  static size_t CountDigits(size_t number) {
    size_t digits = 1;
    for (; number >= 10; number /= 10) ++digits;
    return digits;
  }

  static char* EndLine(char* place) {
    place[0] = '\r';
    place[1] = '\n';
    return place + 2;
  }

  // Returns the place of its bytes, after which there is room for a line end.
  char* BeginBulk(size_t size) const {
    const size_t digits = CountDigits(size);
    char* const start = buffer_.Extend(1 + digits + 2 + size + 2);
    *start = '$';
    for (size_t i = digits, rest = size; i > 0; --i, rest /= 10) {
      start[i] = static_cast<char>('0' + rest % 10);
    }
    return EndLine(start + 1 + digits);
  }

  void ChainedBulk(const store::Text& text) const;

  void Line(char type, std::string_view text) const {
    char* const start = buffer_.Extend(1 + text.size() + 2);
    *start = type;
    EndLine(CopyBytes(text, start + 1));
  }

  Buffer& buffer_;
  bool resp3_;
};

// Makes the start of a client's word fit to quote in an error. As in Redis, line ends become
// spaces.
std::string Excerpt(std::string_view word, size_t max_size = 128);

}  // namespace lull::protocol::resp
