#pragma once

#include "server/protocol/session.h"

namespace lull::protocol::memcache {

// Makes sessions that speak memcached's protocols, and that share one set of statistics.
SessionFactory MakeSessionFactory();

}  // namespace lull::protocol::memcache
