#pragma once

#include "server/protocol/resp/client.h"
#include "server/protocol/resp/wire/words.h"

namespace lull::protocol::resp {

// Counts a request whose command or subcommand is not in the table.
void NoteUnsupported(const Client& client, Arguments request);

}  // namespace lull::protocol::resp
