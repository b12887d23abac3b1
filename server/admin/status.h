#pragma once

#include <string>
#include <string_view>

#include "server/admin/subject.h"

namespace lull::admin {

// The page, and the content security policy that lets nothing run but its own script.
std::string_view StatusPage();
std::string_view StatusPagePolicy();

// What the page asks for.
std::string StatusJson(const Subject& subject);
std::string HotKeysJson(const store::Store& store);

}  // namespace lull::admin
