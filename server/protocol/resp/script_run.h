#pragma once

#include "server/protocol/resp/call.h"
#include "server/script/run/script.h"

namespace lull::protocol::resp {

// One run of a script, with the keys and arguments of an EVAL or the like.
struct ScriptCall {
  const script::Script& script;
  Arguments keys;
  Arguments arguments;
  bool may_write;  // if the client's role may
};

// Runs it to its end as one atomic group, and adds its reply to the client's output.
void RunScript(Client& client, store::Writer& writer, const ScriptCall& call);

}  // namespace lull::protocol::resp
