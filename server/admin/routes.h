#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/admin/subject.h"

namespace lull::admin {

// Of a GET or a HEAD.
struct Request {
  std::string_view path;
  std::string_view host;
  std::string_view authorization;
};

struct Response {
  unsigned status = 200;
  std::string body{};
  std::string_view content_type = "text/plain; charset=utf-8";
  std::vector<std::pair<std::string_view, std::string_view>> headers{};  // that never change
};

Response Answer(const Request& request, const Subject& subject);

}  // namespace lull::admin
