#pragma once

#include "server/protocol/resp/command.h"

// The commands that choose elements at random.

namespace lull::protocol::resp {

Verdict HRandField(Call& call, const store::View& view);
Verdict SRandMember(Call& call, const store::View& view);
Verdict ZRandMember(Call& call, const store::View& view);
Verdict SPop(Call& call, store::Writer& writer);

}  // namespace lull::protocol::resp
