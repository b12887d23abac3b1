#pragma once

#include <string>

#include "server/admin/subject.h"

namespace lull::admin {

// In Prometheus's text format. No label holds anything that a client chose.
std::string MetricsText(const Subject& subject);

}  // namespace lull::admin
