#include "loadgen/drivers/text_protocol.h"

#include <optional>

#include "common/decimal.h"
#include "common/printable.h"
#include "loadgen/workload/workload.h"

namespace lull::loadgen {

Decoded TakeValue(std::string_view size_text, ReplyCursor& cursor, Request& request) {
  const std::optional<size_t> size = ParseDecimal<size_t>(size_text);
  if (!size || *size > kMaxValueSize) return Decoded::kMalformed;
  if (cursor.rest.size() < *size + 2) return Decoded::kNeedsBytes;
  if (cursor.rest.substr(*size, 2) != "\r\n") return Decoded::kMalformed;
  Request::Item& item = request.items[cursor.item++];
  item.found = true;
  item.value.assign(cursor.rest.substr(0, *size));
  cursor.rest.remove_prefix(*size + 2);
  return Decoded::kPart;
}

void TakeRefusal(std::string_view message, Request& request) {
  constexpr size_t kMaxQuotedBytes = 200;
  request.failure = {Printable(message, kMaxQuotedBytes)};
}

}  // namespace lull::loadgen
