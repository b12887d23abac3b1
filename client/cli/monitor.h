#pragma once

#include "client/cli/command.h"
#include "lull/client.h"

// The verbs that show what a server is doing.
namespace lull::cli {

void Stats(const Command& command, Client& client);
void Top(const Command& command, Client& client);
void Watch(const Command& command, Client& client);

}  // namespace lull::cli
