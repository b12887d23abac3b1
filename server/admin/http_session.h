#pragma once

#include "server/admin/subject.h"
#include "server/protocol/session.h"

namespace lull::admin {

// Makes sessions that answer one HTTP request and close.
protocol::SessionFactory MakeSessionFactory(const Subject& subject);

}  // namespace lull::admin
