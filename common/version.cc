#include "common/version.h"

namespace lull {

std::string_view ReleaseVersion() { return LULL_VERSION; }

}  // namespace lull
