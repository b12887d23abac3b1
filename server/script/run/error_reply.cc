#include "server/script/run/error_reply.h"

#include <algorithm>

#include "server/script/run/limits.h"

namespace lull::script {

void AppendError(Buffer& output, std::initializer_list<std::string_view> parts) {
  constexpr size_t kOverdraft = 256;
  output.Append("-");
  for (std::string_view part : parts) {
    part = part.substr(0, kMaxErrorSize);
    if (!output.TryReserve(part.size() + kOverdraft)) part = part.substr(0, kOverdraft);
    std::ranges::replace_copy_if(part, output.Extend(part.size()), IsLineEnd, ' ');
  }
  output.Append("\r\n");
}

}  // namespace lull::script
