#pragma once

#include "server/protocol/resp/command.h"

// The commands that list a collection a page at a time.

namespace lull::protocol::resp {

Verdict HScan(Call& call, const store::View& view);
Verdict SScan(Call& call, const store::View& view);
Verdict ZScan(Call& call, const store::View& view);

}  // namespace lull::protocol::resp
