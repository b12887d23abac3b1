#pragma once

#include <string_view>

#include "server/protocol/resp/client.h"
#include "server/protocol/resp/command.h"

// The replies to requests that reach no handler. Each spoils an open transaction.

namespace lull::protocol::resp {

void RefuseUnknown(Client& client, Arguments request);
void RefuseArity(Client& client, const Command& command);
void RefuseRole(Client& client, const Command& command);
void RefuseOversized(Client& client);
void RefuseMalformed(Client& client, std::string_view problem);

}  // namespace lull::protocol::resp
