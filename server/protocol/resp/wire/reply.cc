#include "server/protocol/resp/wire/reply.h"

#include "common/printable.h"

namespace lull::protocol::resp {

void Reply::Error(std::initializer_list<std::string_view> parts) const {
  buffer_.Append("-");
  for (const std::string_view part : parts) buffer_.Append(part);
  buffer_.Append("\r\n");
}

void Reply::Text(std::string_view text) const {
  if (!resp3_) return Bulk(text);
  constexpr std::string_view kFormat = "txt:";
  Line('=', Decimal(kFormat.size() + text.size()).view());
  buffer_.Append(kFormat);
  buffer_.Append(text);
  buffer_.Append("\r\n");
}

void Reply::ChainedBulk(const store::Text& text) const {
  BulkHeader(text.size());
  EndLine(text.CopyTo(buffer_.Extend(text.size() + 2)));
}

std::string Excerpt(std::string_view word, size_t max_size) {
  std::string start(word.substr(0, max_size));
  std::ranges::replace(start, '\r', ' ');
  std::ranges::replace(start, '\n', ' ');
  return Printable(start);
}

}  // namespace lull::protocol::resp
