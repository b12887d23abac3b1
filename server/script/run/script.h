#pragma once

#include <string>

#include "server/script/run/sha1.h"

namespace lull::script {

// What a script's first line says of it.
struct Shebang {
  bool present = false;
  bool no_writes = false;
};

struct Script {
  Digest digest;
  Shebang shebang;
  std::string source;
};

}  // namespace lull::script
