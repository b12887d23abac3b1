#pragma once

#include <string_view>

#include "server/protocol/resp/command.h"

// What the CLIENT command shares between files.

namespace lull::protocol::resp {

// If it returns false, it has replied with an error.
bool TrySetName(Call& call, std::string_view name);

Verdict ClientTracking(Call& call, const store::View& view);
Verdict ClientCaching(Call& call, const store::View& view);
Verdict ClientTrackingInfo(Call& call, const store::View& view);
Verdict ClientGetRedir(Call& call, const store::View& view);

}  // namespace lull::protocol::resp
